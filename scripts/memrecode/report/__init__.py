"""The report of `memrecode run`: one HTML page, and its figures as CSV."""
