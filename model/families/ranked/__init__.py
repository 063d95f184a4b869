"""Ranked labels, for narrow words such as LLRs."""
