"""One module for each kind of file, whose `FORMAT` says how it is recognised and read."""
