"""The result figures of "Data Mapping for Unreliable Memories" (Roth et al., 2012)."""
