"""Finding the tables of least cost."""
