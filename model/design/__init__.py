"""A pair of recoding tables, and the file that keeps them."""
