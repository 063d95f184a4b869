"""What a scheme is, how it is written, and its error, whatever its family."""
