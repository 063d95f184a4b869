"""A scheme's encoder and decoder, as combinational components."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.rtl.schemes.catalog import logic_of


class Encoder(wiring.Component):
    """Turns a word into its label, the pattern of cells that holds it. It is combinational.

    `label` is `design.store(word)`. If the scheme's writer knows the stuck cells, that is the label
    for a row without faults. For a scheme of tables this is the paper's Γ.

    Args:
        design: A scheme of any kind.

    Attributes:
        word: Input of `design.word.bits` bits, with the least significant in bit 0. For a
            `Row` it is a row wide, with word 0 in the low bits.
        label: Output of `design.cells` bits. Bit i is for cell i of the row.

    Raises:
        InputError: If `design` is not a scheme.

    Example:
        >>> from amaranth.sim import Simulator
        >>> from memrecode import Layout, WordFormat, baseline_design
        >>> encoder = Encoder(baseline_design("gray", Layout.of(WordFormat(3, "unsigned"))))
        >>> async def bench(context):
        ...     context.set(encoder.word, 5)
        ...     print(f"{context.get(encoder.label):03b}")
        >>> simulator = Simulator(encoder)
        >>> simulator.add_testbench(bench)
        >>> simulator.run()
        111
    """

    def __init__(self, design: Scheme) -> None:
        check_scheme(design)
        self._logic = logic_of(design)
        super().__init__({"word": In(self._logic.data_bits), "label": Out(design.cells)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.label.eq(self._logic.encode(m, self.word))
        return m


class Decoder(wiring.Component):
    """Turns a label, the pattern in a row's cells, into the word that it means.

    It is combinational, and `word` is `design.load(label)`. Every pattern gives a word, also one
    that the encoder never writes. For a scheme of tables this is the paper's Γ⁻¹.

    Args:
        design: A scheme of any kind.

    Attributes:
        label: Input of `design.cells` bits. Bit i is from cell i of the row.
        word: Output of `design.word.bits` bits, with the least significant in bit 0. For a
            `Row` it is a row wide, with word 0 in the low bits.
        corrected: Output, only for a `Row` and for a scheme with an error-correcting code or a
            range check. It is high if wrong cells were put right.
        uncorrectable: Output of the same schemes. It is high if an error was seen and could not
            be corrected, or if the value was out of range.

    Raises:
        InputError: If `design` is not a scheme.
    """

    def __init__(self, design: Scheme) -> None:
        check_scheme(design)
        self._logic = logic_of(design)
        ports = {"label": In(design.cells), "word": Out(self._logic.data_bits)}
        super().__init__(ports | dict.fromkeys(design.flags(0), Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, flags = self._logic.decode(m, self.label)
        m.d.comb += self.word.eq(word)
        m.d.comb += [getattr(self, name).eq(flag) for name, flag in flags.items()]
        return m
