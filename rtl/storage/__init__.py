"""A scheme in hardware: its encoder and decoder, its memories and its wrapper."""
