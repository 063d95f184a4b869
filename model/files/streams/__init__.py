"""What a file format is, and the streams of numbers that its reader gives."""
