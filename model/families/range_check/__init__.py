"""Range checks, which keep a wrong exponent from making a float huge."""
