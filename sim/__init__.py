"""Benches that check the emitted Verilog against the model."""
