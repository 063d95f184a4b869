"""Schemes for a memory of LLRs, chosen along with the quantizer's scale."""
