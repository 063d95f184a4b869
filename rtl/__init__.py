"""Amaranth components, their export as Verilog (`rtl.build`), and their synthesis."""

from rtl.build_options import BuildOptions
from rtl.memory import FaultyRam, Ram
from rtl.tables import Decoder, Encoder
from rtl.viterbi import ViterbiDecoder

__all__ = ["BuildOptions", "Decoder", "Encoder", "FaultyRam", "Ram", "ViterbiDecoder"]
