"""What a memory will hold: histograms of words, and the files that they are read from."""
