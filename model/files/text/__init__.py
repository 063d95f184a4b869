"""Text files as people save them: their encodings, numbers, tables and hex words."""
