"""Schemes for a whole row: words in lanes, under one code or one set of masks."""
