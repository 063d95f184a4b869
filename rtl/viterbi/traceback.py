"""The survivor memory, and the walk back through it."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.rtl.parts.streams import delayed
from memrecode.rtl.viterbi.geometry import Geometry, before, block_ram, index

_MAX_LOOKAHEAD = 4


def job_layout(geometry: Geometry, rows: int) -> data.StructLayout:
    """One traceback: from state 0 in row `newest`, through `older` more rows."""
    return data.StructLayout(
        {
            "newest": range(rows),
            "older": range(2 * geometry.block_rows),
            "ends": geometry.row_columns,  # marks the frame's last column, if `newest` holds it
        }
    )


def traced_layout(geometry: Geometry, rows: int) -> data.StructLayout:
    """A row on its way through traceback. A job's rows come newest first."""
    return data.StructLayout(
        {
            "decided": 1,  # these bits are final
            "oldest": 1,  # the job ends here
            "row": range(rows),
            "ends": geometry.row_columns,
            "bits": geometry.row_columns,
        }
    )


class Traceback(wiring.Component):
    """Stores decisions in a ring of `rows`, and runs `jobs` at a row a clock, with no gaps.

    Going back a column shifts its decision into the bottom of the state. So a state's top bits are
    known several rows ahead, and the choice of one decision among all states is a pipeline: the top
    bits address the memory or drive the first multiplexers, and only the last stage waits for the
    newest bits. Stages are numbered by the clocks that remain, down to 0.
    """

    def __init__(self, geometry: Geometry, rows: int) -> None:
        self._geometry, self._rows = geometry, rows
        super().__init__(
            {
                "decisions": In(geometry.decisions),
                "write_row": In(range(rows)),
                "write_column": In(index(geometry.row_columns)),
                "jobs": In(stream.Signature(job_layout(geometry, rows))),
                "traced": Out(traced_layout(geometry, rows)),
            }
        )

    def _address_stage(self) -> int:
        """The stage that addresses the memory: as early as the bits of the address are known."""
        geometry = self._geometry
        if geometry.phases == 1:
            return min(geometry.code.memory // 2 + 2, _MAX_LOOKAHEAD)
        return min(geometry.acs.bit_length() - 2, _MAX_LOOKAHEAD)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        state_bits, columns = geometry.code.memory, geometry.row_columns
        top = self._address_stage()
        token, newest = self._walk(m)
        # Both lists are indexed by stage.
        tokens, newests = [token], [newest]
        for _ in range(top):
            tokens.insert(
                0, data.View(token.shape(), delayed(m, tokens[0].as_value(), 1, reset=True))
            )
            newests.insert(0, delayed(m, newests[0], 1))
        state = Signal(state_bits, reset_less=True)  # in the newest column of stage 0

        def known_bits(stage: int, lag: int) -> dict[int, Value]:
            """The state's bits so far, by position, `lag` columns into the row in `stage`."""
            shift = stage * columns + lag
            restarts = Cat(newests[1 : stage + 1]).any() if stage else Const(0)
            return {bit: state[bit - shift] & ~restarts for bit in range(shift, state_bits)}

        # The state bits that pick a decision within a word, and those that pick the word.
        low_bits = geometry.acs.bit_length() - 2
        in_word = [*range(low_bits), state_bits - 1]
        phase = Cat(known_bits(top, 0)[bit] for bit in range(low_bits, state_bits - 1))
        words = self._memory(m, Cat(phase, token.row))

        traced: list[Value] = []  # newest first
        for lag in range(columns):
            column = columns - 1 - lag
            choices, open_bits = words.word_select(column, geometry.acs), list(in_word)
            for stage in reversed(range(1, top)):
                # Block RAM is so slow that its data must go straight to a register.
                if stage < top - 1:
                    choices = _narrow(m, choices, open_bits, known_bits(stage, lag))
                choices = delayed(m, choices, 1)
            known = known_bits(0, lag) | dict(enumerate(reversed(traced)))
            bit = Signal(name=f"bit_{column}")
            # A frame that ends in mid-row leaves stale decisions in the rest of it.
            stale = tokens[0].ends[:column].any() if column else Const(0)
            m.d.comb += bit.eq(_narrow(m, choices, open_bits, known) & ~stale)
            traced.append(bit)

        bits = Cat(reversed(traced))
        m.d.sync += [
            state.eq(Mux(newests[1], 0, Cat(bits, state))),
            self.traced.eq(tokens[0]),
            self.traced.bits.eq(bits),
        ]
        return m

    def _walk(self, m: Module) -> tuple[data.View, Value]:
        """The row to read in this clock, and whether it is the first of its job."""
        token = Signal(self.traced.shape())
        busy, newest, ends_frame = Signal(), Signal(), Signal()
        job = Signal.like(self.jobs.payload, name="job")
        m.d.comb += self.jobs.ready.eq(~busy | (job.older == 0))
        m.d.sync += newest.eq(self.jobs.ready)
        with m.If(self.jobs.ready):
            m.d.sync += [
                busy.eq(self.jobs.valid),
                job.eq(self.jobs.payload),
                ends_frame.eq(self.jobs.payload.ends.any()),
            ]
        with m.Else():
            m.d.sync += [
                job.newest.eq(before(job.newest, self._rows)),
                job.older.eq(job.older - 1),
                job.ends.eq(0),
            ]
        m.d.comb += [
            token.decided.eq(busy & (ends_frame | (job.older < self._geometry.block_rows))),
            token.oldest.eq(self.jobs.ready),
            token.row.eq(job.newest),
            token.ends.eq(job.ends),
        ]
        return token, newest

    def _memory(self, m: Module, address: Value) -> Value:
        """Store the decisions. Returns one phase of a row, a clock after its `address`."""
        geometry, decisions = self._geometry, self.decisions
        phase = decisions.phase[: geometry.phases.bit_length() - 1]
        words = []
        # Quartus infers no block RAM from a write to part of a word, so each column has its own.
        for column in range(geometry.row_columns):
            memory = block_ram(geometry.acs, self._rows * geometry.phases)
            m.submodules[f"survivors_{column}"] = memory
            write, read = memory.write_port(), memory.read_port()
            m.d.comb += [
                write.addr.eq(Cat(phase, self.write_row)),
                write.data.eq(decisions.bits),
                write.en.eq(decisions.valid & (self.write_column == column)),
                read.addr.eq(address),
            ]
            words.append(read.data)
        return Cat(words)


def _narrow(m: Module, choices: Value, open_bits: list[int], known: dict[int, Value]) -> Value:
    """Halve `choices` for each `known` state bit, and take that bit off the end of `open_bits`."""
    while open_bits and open_bits[-1] in known:
        half = len(choices) // 2
        chosen = Signal(half)
        m.d.comb += chosen.eq(Mux(known[open_bits.pop()], choices[half:], choices[:half]))
        choices = chosen
    return choices
