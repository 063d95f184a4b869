"""What a memory holds: word formats, and histograms of words."""
