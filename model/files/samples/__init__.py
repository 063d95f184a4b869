"""From the numbers in a file to words, and their histogram."""
