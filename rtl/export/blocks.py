"""The blocks that a design is exported as."""

from collections.abc import Callable
from typing import Any

from amaranth.lib import wiring

from memrecode.model.families.catalog import tiling_of
from memrecode.model.families.rows.scheme import Row
from memrecode.model.receiver.link.buffer import can_buffer
from memrecode.model.schemes.scheme import Scheme
from memrecode.rtl.buses.axi_lite import AxiLite
from memrecode.rtl.buses.wishbone import Wishbone
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.llr.components import Combiner, Deinterleaver, LlrQuantizer, Receiver
from memrecode.rtl.llr.depuncturer import Depuncturer
from memrecode.rtl.llr.receiver import receiver_lanes
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.storage.codec import Decoder, Encoder
from memrecode.rtl.storage.memory import FaultyRam, Ram
from memrecode.rtl.storage.top import Top
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.viterbi import ViterbiDecoder

_WITH_RAM = ("ram", "faulty_ram")
_RECEIVER = ("quantizer", "combiner", "deinterleaver", "depuncturer", "viterbi", "receiver")


def is_for_review(block: str) -> bool:
    """Whether it is a storage block, which goes into a chip beside a macro."""
    return block not in (*_WITH_RAM, *_RECEIVER)


def blocks(design: Scheme, options: BuildOptions) -> dict[str, Callable[[], wiring.Component]]:
    """How to make each block of `design`, by the block's name."""
    makers: dict[str, Callable[[], wiring.Component]] = {
        "encode": lambda: Encoder(design),
        "decode": lambda: Decoder(design),
        "wrapper": lambda: wrapper_of(design, options),
    }
    outermost = "wrapper"
    if isinstance(design, Row) and design.memory.bus:
        bus = {"wishbone": Wishbone, "axi-lite": AxiLite}[design.memory.bus]
        outermost = bus_name(design)
        makers[outermost] = lambda: bus(makers["wrapper"](), design.memory)
    if tiling := tiling_of(design):
        makers["top"] = lambda: Top(tiling, makers[outermost]())
    if design.has_rows:
        return makers
    if design.writes == "blind":
        makers |= {
            "ram": lambda: Ram(design, depth=options.depth, lanes=options.lanes),
            "faulty_ram": lambda: FaultyRam(design, depth=options.depth, lanes=options.lanes),
        }
    if design.llr:
        makers |= llr_blocks(design, options)
    return makers


def bus_name(row: Row) -> str:
    return str(row.memory.bus).replace("-", "_")


def wrapper_of(design: Scheme, options: BuildOptions) -> Wrapper:
    if design.has_rows:
        return Wrapper(design, counters=options.counters)
    return Wrapper(
        design, depth=options.depth, read_latency=options.read_latency, counters=options.counters
    )


def llr_blocks(design: Scheme, options: BuildOptions) -> dict[str, Callable[[], wiring.Component]]:
    """The further blocks of a design for LLRs, which make up the receiver."""
    assert design.llr
    code, depth, quantizer = options.code, options.llr_depth, design.llr.quantizer
    bits, lanes = quantizer.bits, receiver_lanes(code)
    decoding: dict[str, Any] = {
        "depth": depth,
        "acs": options.acs,
        "cost_registers": options.cost_registers,
        "mismatch_counter": options.mismatch_counter,
    }
    makers: dict[str, Callable[[], wiring.Component]] = {
        "quantizer": lambda: AxiStream(LlrQuantizer(quantizer)),
        "combiner": lambda: AxiStream(Combiner(design, depth=depth)),
        "deinterleaver": lambda: AxiStream(Deinterleaver(design, depth=depth, lanes=lanes)),
        "depuncturer": lambda: AxiStream(Depuncturer(code, llr_bits=bits)),
        "viterbi": lambda: AxiStream(ViterbiDecoder(code, llr_bits=bits, **decoding)),
        "receiver": lambda: AxiStream(Receiver(design, code, **decoding)),
    }
    if not code.puncture:
        del makers["depuncturer"]
    if not can_buffer(design):
        del makers["combiner"], makers["deinterleaver"], makers["receiver"]
    return makers
