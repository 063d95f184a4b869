"""A row's wrapper behind a standard bus."""
