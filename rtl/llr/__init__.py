"""The blocks of an LLR memory: quantizer, de-interleaver, combiner and the whole receiver."""
