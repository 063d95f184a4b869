"""The blocks for LLRs as users take them: each with its own memory, and in the exported formats."""

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.receiver.link.buffer import DEFAULT_DEPTH, LlrBuffer
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import check_type
from memrecode.rtl.llr.combiner import CombinerControl
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.memory import WithMemory
from memrecode.rtl.llr.quantizer import FixedPointQuantizer
from memrecode.rtl.llr.receiver import ReceiverControl, receiver_lanes


class LlrQuantizer(FixedPointQuantizer):
    """Turns soft values into log-likelihood ratios (LLRs) of a few bits.

    A soft value L becomes sign(L) · min(⌊δ·|L|·2^F + 1/2⌋, 2^(N−1) − 1), where the LLR has N bits
    and F of them are fraction bits. So the most negative word never appears. The block takes a beat
    (one transfer) in each clock, and gives it `LATENCY` clocks later. A reset drops the beats under
    way.

    Args:
        quantizer: The format of the LLRs, such as `design.llr.quantizer`. Its δ is not used.
        lanes: The number of values in a beat, from 1 to 3.

    Attributes:
        i: Input stream. Its payload has `data`, an array of `lanes` signed 16-bit numbers L·256,
            and `last`, which marks the end of a frame and is passed on.
        o: Output stream, with `lanes` signed LLRs in `data`, and `last`.
        delta: Input of 16 bits, the scale δ times 4096. It is taken with each beat.
        LATENCY: The clocks from a beat's input to its output while `o` is ready, which are 4.

    Raises:
        InputError: If `quantizer` is not a `Quantizer`, or `lanes` is out of range.

    Example:
        >>> from amaranth.sim import Simulator
        >>> block = LlrQuantizer(Quantizer(bits=4, fraction_bits=0), lanes=2)
        >>> async def bench(context):
        ...     context.set(block.delta, 2048)  # δ is 0.5.
        ...     context.set(block.i.payload.data, [5 * 256, -100 * 256])
        ...     context.set(block.i.valid, 1)
        ...     await context.tick().repeat(block.LATENCY)
        ...     print([context.get(llr) for llr in block.o.payload.data])
        >>> simulator = Simulator(block)
        >>> simulator.add_clock(1e-8)
        >>> simulator.add_testbench(bench)
        >>> simulator.run()
        [3, -7]
    """

    def __init__(self, quantizer: Quantizer, *, lanes: int = 1) -> None:
        check_type("quantizer", quantizer, Quantizer, "a Quantizer, such as design.llr.quantizer")
        super().__init__(quantizer, lanes=lanes)


class Deinterleaver(WithMemory):
    """Undoes 3GPP's block interleaver, in a memory that stores its LLRs by a scheme.

    Each frame may have another length. Its first beat (one transfer) leaves 43 clocks after its
    last one came. Frames of b beats pass at a beat a clock if b ≥ 32 and `depth` ≥ 2b + 35. A reset
    drops every frame under way.

    The memory has the `fault_` and `map_` inputs of a `FaultyRam`, whose addresses here count LLRs,
    with the row above the lane. Load them while no frame is under way. If they are left undriven,
    the memory has no faults.

    Args:
        design: A scheme for LLRs, with blind or verified writes. Verified writes make the input
            wait for a clock for each retry, and for 9 clocks after a stored frame.
        depth: The number of rows in the memory, a power of two from 64 to 2¹⁸.
        lanes: The number of LLRs in a beat and in a row, from 1 to 3.

    Attributes:
        i: Input stream, in the order on the air. Its payload has `data`, an array of `lanes`
            signed log-likelihood ratios (LLRs) with the earliest first, and `last`, which marks
            the end of a frame.
        o: Output stream of the same form, in the order of the code.
        overflow: Output. Beats past `depth` are dropped, and hold it high until reset.
        redraw: Input. While it is high, each frame meets newly drawn stuck cells.
        corrupted_words: Output of 32 bits. It counts the LLRs that were read with a wrong cell
            since reset, and wraps.

    Raises:
        InputError: If an argument is out of range, or the design is not for LLRs, or its writer
            needs a fault map.
    """

    def __init__(self, design: Scheme, *, depth: int = DEFAULT_DEPTH, lanes: int = 1) -> None:
        super().__init__(DeinterleaverControl(LlrBuffer(design, depth, lanes)))


class Combiner(WithMemory):
    """Adds a repeated frame of log-likelihood ratios (LLRs) to its stored first copy.

    Frames come in pairs. The first copy is stored by a scheme, and gives no output. Each LLR of the
    second is added to what is read back, so the output is as long as the second copy. Where the
    first copy was shorter, or did not fit the memory, it counts as zero. The block takes a beat
    (one transfer) in each clock, and a sum follows its beat by 8 clocks. After a reset, the next
    frame is a first copy. The memory has the fault ports of a `Deinterleaver`.

    Args:
        design, depth, lanes: As for a `Deinterleaver`, with the same refusals.

    Attributes:
        i: Input stream. Its payload has `data`, an array of `lanes` signed LLRs with the earliest
            first, and `last`, which marks the end of a frame.
        o: Output stream of the same form. The sums are one bit wider, and are never clipped.
        overflow: Output. A first copy of more than `depth` beats holds it high until reset.
    """

    def __init__(self, design: Scheme, *, depth: int = DEFAULT_DEPTH, lanes: int = 1) -> None:
        super().__init__(CombinerControl(LlrBuffer(design, depth, lanes)))


class Receiver(WithMemory):
    """An `LlrQuantizer`, a `Deinterleaver` and a `ViterbiDecoder` in a row.

    With a punctured code, a `Depuncturer` comes before the decoder. The latency is the sum of the
    parts', and the rate is that of the slowest. A reset drops every frame under way. The memory of
    log-likelihood ratios (LLRs) has the fault ports of a `Deinterleaver`.

    Args:
        design: As for a `Deinterleaver`.
        code: The convolutional code and its frame format.
        depth: The most beats (transfers) of a frame, a power of two from 64 to 2¹⁸.
        acs, cost_registers, mismatch_counter: As for a `ViterbiDecoder`.

    Attributes:
        i: Input stream, in the order on the air. Its payload has `data`, an array of signed
            16-bit soft values L·256, and `last`, which marks the end of a frame. A beat has a
            value for each generator, or a single value if the code is punctured.
        o: Output stream, with a decoded bit in `data`, and `last`. The tail is left out.
        delta: Input of 16 bits, the quantizer's scale δ times 4096.
        pattern: Input, only with a punctured code, as on a `Depuncturer`. Change it only while no
            frame is under way.
        overflow: Output. A frame of more than `depth` beats is cut short, and holds it high until
            reset.

    Raises:
        InputError: If an argument is out of range, or the design is not for LLRs, or its writer
            needs a fault map.
    """

    def __init__(
        self,
        design: Scheme,
        code: ConvolutionalCode = UMTS_HALF_RATE,
        *,
        depth: int = DEFAULT_DEPTH,
        acs: int | None = None,
        cost_registers: bool = True,
        mismatch_counter: bool = False,
    ) -> None:
        check_code(code)
        super().__init__(
            ReceiverControl(
                LlrBuffer(design, depth, receiver_lanes(code)),
                code,
                acs=acs,
                cost_registers=cost_registers,
                mismatch_counter=mismatch_counter,
            )
        )
