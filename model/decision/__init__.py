"""Recode, add an ECC, or do nothing: the figures that decide it."""
