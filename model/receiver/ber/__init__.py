"""Error-rate sweeps: points, the engines that count their errors, and the stored results."""
