"""Amaranth components, their export as Verilog, and their synthesis."""
