"""Error-correcting and error-detecting codes."""
