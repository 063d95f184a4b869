"""How a memory fails: as probabilities for the optimizer, and cell by cell as in the hardware."""
