"""Benches and proofs that check the emitted Verilog against the model."""

from sim.verification import verify

__all__ = ["verify"]
