"""The communication link: codes, the LLR quantizer, and the receivers."""
