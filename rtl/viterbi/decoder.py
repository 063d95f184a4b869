"""The decoder's top level."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from memrecode.model.receiver.link.buffer import DEFAULT_DEPTH, check_depth
from memrecode.model.receiver.link.code import (
    TAIL_BITING,
    TRUNCATED,
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
)
from memrecode.model.receiver.link.windowed import added_steps
from memrecode.model.support.errors import check_type
from memrecode.rtl.parts.streams import (
    delayed,
    forward_ports,
    frames,
    registered,
    signed_frames,
    transfer,
)
from memrecode.rtl.viterbi.folded import FoldedMetrics
from memrecode.rtl.viterbi.geometry import Geometry, after
from memrecode.rtl.viterbi.mismatches import COUNTER_PORTS, MismatchCounter, signs_layout
from memrecode.rtl.viterbi.parallel import ParallelMetrics
from memrecode.rtl.viterbi.survivors import Survivors, latency
from memrecode.rtl.viterbi.termination import Unroller, with_erased_tail


class ViterbiDecoder(wiring.Component):
    """A soft-decision Viterbi decoder for frames of any length, in the format of `code`.

    It takes a trellis step every `clocks_per_step` clocks. When the output stalls, the memory of
    decisions fills, and then the input waits. A clock of reset drops every frame under way.

    With K as the constraint length, each bit is decided by a traceback from at least D steps later.
    D is 10·(K−1) up to rate 1/2, and 5·(K−1) / (1 − rate) above. A zero-terminated or truncated
    frame of up to 2D bits gets the likeliest ones. The bits depend neither on `acs`, nor on timing,
    nor on other frames.

    A zero-terminated frame of K−1 steps or fewer gives no output, and disturbs no other frame. A
    truncated frame need never end. A tail-biting frame is stored before it is decoded.

    Args:
        code: The convolutional code and its frame format, of rate 7/8 at most. A punctured code
            needs a `Depuncturer` in front.
        llr_bits: The width of a log-likelihood ratio (LLR), from 2 to 8.
        acs: The number of add-compare-select units, a power of two from 4 up to one for each
            state, which is the default.
        depth: The most bits of a tail-biting frame, a power of two from 64 to 2¹⁸.
        cost_registers: Whether each adder has a register of its own for its branch cost. That is
            faster on an FPGA, and larger. It matters only with a unit for each state.
        mismatch_counter: Whether to add the outputs `compared` and `mismatches`.

    Attributes:
        i: Input stream. Its payload has `data`, an array with a signed LLR for each generator,
            and `last`, which marks a frame's last step. An LLR is positive for bit 0, and zero
            for an erasure.
        o: Output stream, with a decoded bit in `data`, and `last`. The tail is left out.
        overflow: Output, only for a tail-biting code. Steps past `depth` are dropped, and hold it
            high until reset.
        compared: Output of 32 bits, which wraps. It counts the LLRs since reset that are not zero,
            within three clocks after their step's bit left. A tail is not counted.
        mismatches: Output like `compared`. It counts those of the LLRs whose sign disagrees with
            the decoded bits, once these are encoded again.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> from amaranth.sim import Simulator
        >>> decoder = ViterbiDecoder(ConvolutionalCode((0o7, 0o5)))
        >>> async def bench(context):
        ...     i, o = decoder.i, decoder.o
        ...     for step, llrs in enumerate([(-3, -3), (-3, 3), (1, -3)]):  # A 1, and the tail.
        ...         context.set(i.payload, {"data": llrs, "last": step == 2})
        ...         context.set(i.valid, 1)
        ...         await context.tick().until(i.ready)
        ...     context.set(i.valid, 0)
        ...     print(*await context.tick().sample(o.payload.data, o.payload.last).until(o.valid))
        >>> simulator = Simulator(decoder)
        >>> simulator.add_clock(1e-8)
        >>> simulator.add_testbench(bench)
        >>> simulator.run()
        1 1
    """

    def __init__(
        self,
        code: ConvolutionalCode = UMTS_HALF_RATE,
        *,
        llr_bits: int = 3,
        acs: int | None = None,
        depth: int = DEFAULT_DEPTH,
        cost_registers: bool = True,
        mismatch_counter: bool = False,
    ) -> None:
        check_code(code)
        check_depth(depth)
        check_type("mismatch_counter", mismatch_counter, bool, "True or False")
        units = code.states if acs is None else acs
        self._geometry = Geometry(code, llr_bits, units, cost_registers)
        self._depth, self._counts = int(depth), mismatch_counter
        members = {"i": In(signed_frames(self._geometry.llr_bits, code.outputs))}
        members["o"] = Out(frames(1))
        if code.termination == TAIL_BITING:
            members["overflow"] = Out(1)
        super().__init__(members | (COUNTER_PORTS if mismatch_counter else {}))

    @property
    def clocks_per_step(self) -> int:
        """The clocks that a trellis step takes while `o` is ready: the states over the units.

        Zero-terminated frames have no gap between them. A truncated frame takes K−1 steps more than
        it has, and a tail-biting one 2D + 2·(K−1).
        """
        return self._geometry.phases

    @property
    def latency(self) -> int:
        """The most clocks from a frame's last step until its last bit, while `o` is always ready.

        That bit needs no further input. The most for a tail-biting frame is when it has `depth`
        bits, and waits for another as long.
        """
        return frame_latency(self._geometry, self._depth)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, code = self._geometry, self._geometry.code
        steps, unroller = wiring.flipped(self.i), None
        if code.termination == TRUNCATED:
            steps = with_erased_tail(m, steps, code.memory)
        elif code.termination == TAIL_BITING:
            m.submodules.unroller = unroller = Unroller(geometry, self._depth)
            wiring.connect(m, steps, unroller.i)
            m.d.comb += self.overflow.eq(unroller.overflow)
            steps = unroller.o
        survivors, opening = self._decode(m, steps)
        bits = survivors.o

        if unroller or self._counts:
            note = self._note(m, steps, unroller)
            note = self._beside_its_bit(m, note, steps, opening, survivors)
        if self._counts:
            m.submodules.counter = counter = MismatchCounter(code)
            forward_ports(m, self, counter)
            m.d.comb += [
                counter.valid.eq(transfer(bits)),
                counter.bit.eq(bits.p.data),
                counter.last.eq(bits.p.last),
                counter.signs.eq(note.signs),
            ]
        if unroller:
            kept = frames(1).create(path=("kept",))
            m.d.comb += [
                kept.valid.eq(bits.valid & note.own),
                kept.p.data.eq(bits.p.data),
                kept.p.last.eq(note.final),
                bits.ready.eq(kept.ready),
            ]
            bits = registered(m, kept)
        wiring.connect(m, bits, wiring.flipped(self.o))
        return m

    def _decode(self, m: Module, steps: stream.Interface) -> tuple[Survivors, Value]:
        """Decode zero-terminated frames. Also says whether the next step is among the first K−1."""
        geometry = self._geometry
        metrics = ParallelMetrics(geometry) if geometry.phases == 1 else FoldedMetrics(geometry)
        survivors = Survivors(geometry)
        m.submodules.metrics, m.submodules.survivors = metrics, survivors
        m.d.comb += survivors.decisions.eq(metrics.decisions)

        step = metrics.step
        opening_steps = Signal(range(geometry.code.memory + 1), init=geometry.code.memory)
        opening = opening_steps != 0
        step_done = ~step.valid | (step.phase == geometry.phases - 1)
        m.d.comb += steps.ready.eq(survivors.room & step_done)
        with m.If(step.valid):
            m.d.sync += step.phase.eq(after(step.phase, geometry.phases))
        with m.If(step_done):
            m.d.sync += [
                step.valid.eq(transfer(steps)),
                step.llrs.eq(steps.p.data),
                step.opening.eq(opening),
                step.last.eq(steps.p.last),
            ]
        with m.If(transfer(steps)):
            m.d.sync += opening_steps.eq(
                Mux(steps.p.last, opening_steps.init, opening_steps - opening)
            )
        return survivors, opening

    def _note(self, m: Module, steps: stream.Interface, unroller: Unroller | None) -> data.View:
        """What must be known of the present step when its bit comes out."""
        fields = {"own": 1, "final": 1} if unroller else {}
        signs = {"signs": signs_layout(self._geometry.code)} if self._counts else {}
        note = Signal(data.StructLayout(fields | signs))
        if unroller:
            m.d.comb += [note.own.eq(unroller.own), note.final.eq(unroller.final)]
        if self._counts:
            with m.If(unroller.own if unroller else 1):
                m.d.comb += note.signs.positive.eq(Cat(llr > 0 for llr in steps.p.data))
                m.d.comb += note.signs.negative.eq(Cat(llr < 0 for llr in steps.p.data))
        return note

    def _beside_its_bit(
        self,
        m: Module,
        note: data.View,
        steps: stream.Interface,
        opening: Value,
        survivors: Survivors,
    ) -> data.View:
        """A step's `note`, for as long as `survivors` offers that step's bit."""
        m.submodules.notes = notes = SyncFIFOBuffered(
            width=note.shape().size, depth=survivors.most_bits
        )
        # A step is known not to be of the tail once K−1 more have come.
        earlier = delayed(m, note.as_value(), self._geometry.code.memory, advance=transfer(steps))
        m.d.comb += [
            notes.w_data.eq(earlier),
            notes.w_en.eq(transfer(steps) & ~opening),
            notes.r_en.eq(transfer(survivors.o)),
        ]
        return data.View(note.shape(), notes.r_data)


def frame_latency(geometry: Geometry, depth: int) -> int:
    """`ViterbiDecoder.latency`."""
    steps = added_steps(geometry.code)
    if geometry.code.termination == TAIL_BITING:
        steps = 2 * (depth + steps)
    return steps * geometry.phases + latency(geometry)
