"""Masks, which let a writer that knows the stuck cells go around them."""
