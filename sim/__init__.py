"""Benches and proofs that check the emitted Verilog against the model."""

from memrecode import _with_namesakes
from memrecode.sim.verification import verify

__path__ = _with_namesakes(__name__, __path__)

__all__ = ["verify"]
