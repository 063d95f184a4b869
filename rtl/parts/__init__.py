"""Pieces from which the memories and the receiver are built."""
