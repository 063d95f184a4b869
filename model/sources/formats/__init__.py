"""One reader for each kind of file. Each gives a `Stream` of the numbers in it."""
