"""What errors in a memory of LLRs cost a receiver."""
