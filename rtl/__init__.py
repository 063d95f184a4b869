"""Amaranth components, their export as Verilog (`rtl.build`), and their synthesis."""

from memrecode import _with_namesakes
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.llr.components import Combiner, Deinterleaver, LlrQuantizer, Receiver
from memrecode.rtl.llr.depuncturer import Depuncturer
from memrecode.rtl.storage.codec import Decoder, Encoder
from memrecode.rtl.storage.memory import FaultyRam, Ram
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.viterbi import ViterbiDecoder

__path__ = _with_namesakes(__name__, __path__)

__all__ = [
    "BuildOptions",
    "Combiner",
    "Decoder",
    "Deinterleaver",
    "Depuncturer",
    "Encoder",
    "FaultyRam",
    "LlrQuantizer",
    "Ram",
    "Receiver",
    "ViterbiDecoder",
    "Wrapper",
]
