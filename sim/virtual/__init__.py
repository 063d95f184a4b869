"""The virtual board: gateware compiled by Verilator, behind a pseudo-terminal."""
