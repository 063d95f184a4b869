"""The blocks that a design is exported as."""

from collections.abc import Callable

from amaranth.lib import wiring

from model.design.design import Design
from model.link.buffer import LlrBuffer
from rtl.axi import AxiStream
from rtl.build_options import BuildOptions
from rtl.llr.combiner import Combiner
from rtl.llr.deinterleaver import Deinterleaver
from rtl.llr.memory import WithMemory
from rtl.llr.quantizer import LlrQuantizer
from rtl.llr.receiver import Receiver
from rtl.memory import FaultyRam, Ram
from rtl.tables import Decoder, Encoder
from rtl.viterbi import ViterbiDecoder


def blocks(design: Design, options: BuildOptions) -> dict[str, Callable[[], wiring.Component]]:
    """How to make each block of `design`, by the block's name."""
    makers: dict[str, Callable[[], wiring.Component]] = {
        "encode": lambda: Encoder(design),
        "decode": lambda: Decoder(design),
        "ram": lambda: Ram(design, depth=options.depth, lanes=options.lanes),
        "faulty_ram": lambda: FaultyRam(design, depth=options.depth, lanes=options.lanes),
    }
    if design.llr:
        code, acs, bits = options.code, options.acs, design.layout.word.bits
        single, steps = (LlrBuffer(design, options.llr_depth, n) for n in (1, code.outputs))
        makers |= {
            "quantizer": lambda: AxiStream(LlrQuantizer(single.quantizer)),
            "combiner": lambda: AxiStream(WithMemory(Combiner(single))),
            "deinterleaver": lambda: AxiStream(WithMemory(Deinterleaver(steps))),
            "viterbi": lambda: AxiStream(ViterbiDecoder(code, llr_bits=bits, acs=acs)),
            "receiver": lambda: AxiStream(WithMemory(Receiver(steps, code, acs=acs))),
        }
    return makers
