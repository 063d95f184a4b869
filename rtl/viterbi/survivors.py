"""From decisions to decoded bits: when to trace back, and when to hold the input."""

import math

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from memrecode.rtl.parts.streams import frames
from memrecode.rtl.viterbi.geometry import Geometry, after, index
from memrecode.rtl.viterbi.reorder import Reorder
from memrecode.rtl.viterbi.traceback import Traceback, job_layout

# The most clocks from taking a step until its first decisions, and from there until `room` falls.
_METRIC_CLOCKS, _ROOM_CLOCKS = 4, 1
# From a job's last decision until `room` sees its first row freed, beside the rows it reads.
_JOB_CLOCKS = 12
_ROW_MULTIPLE = 8


def latency(geometry: Geometry) -> int:
    """The most clocks from a frame's last step until its last bit, while the output is ready."""
    # A whole window may be waiting to be traced, a row a clock, and then sent, a bit a clock.
    window = 2 * geometry.block_rows * (1 + geometry.row_columns)
    return geometry.phases + _METRIC_CLOCKS + _JOB_CLOCKS + window


class Survivors(wiring.Component):
    """Takes decisions without back-pressure, and gives frames of bits.

    A step may start while `room` is high. It stays high for frames of any lengths at the full rate,
    as long as `o` is ready. No more than `most_bits` are ever under way.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        phases, columns, block = geometry.phases, geometry.row_columns, geometry.block_rows
        shortest_frame = geometry.code.constraint_length
        # Steps that may yet arrive after the one that lowers `room`.
        late_steps = (_METRIC_CLOCKS + _ROOM_CLOCKS) // phases + 1
        self._reserved_rows = math.ceil(late_steps / columns) + 1
        self._reserved_jobs = math.ceil(late_steps / shortest_frame) + 1

        during_job = math.ceil((2 * block + _JOB_CLOCKS) / (phases * columns))
        rows = 2 * block + during_job + self._reserved_rows + 1
        self.rows = _ROW_MULTIPLE * math.ceil(rows / _ROW_MULTIPLE)
        # Two rows that are free again may still be on their way out.
        self.most_bits = (self.rows + 2) * columns
        # One-bit frames queue up behind a window and a frame's end that follows it at once.
        self._job_slots = math.ceil(3 * block / (phases * shortest_frame)) + self._reserved_jobs
        super().__init__({"decisions": In(geometry.decisions), "room": Out(1), "o": Out(frames(1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, decisions, rows = self._geometry, self.decisions, self.rows
        job = Signal(job_layout(geometry, rows))
        m.submodules.jobs = jobs = SyncFIFO(width=job.shape().size, depth=self._job_slots)
        m.submodules.traceback = traceback = Traceback(geometry, rows)
        m.submodules.reorder = reorder = Reorder(geometry, rows)
        wiring.connect(m, reorder.o, wiring.flipped(self.o))

        row, column = Signal(range(rows)), Signal(index(geometry.row_columns))
        undecided = Signal.like(job.older)  # whole rows of this frame that no job decides yet
        column_done = decisions.valid & (decisions.phase == geometry.phases - 1)
        row_done = column_done & (decisions.last | (column == geometry.row_columns - 1))
        window_full = undecided == 2 * geometry.block_rows - 1
        with m.If(row_done):
            m.d.sync += [
                row.eq(after(row, rows)),
                column.eq(0),
                undecided.eq(
                    Mux(decisions.last, 0, Mux(window_full, geometry.block_rows, undecided + 1))
                ),
            ]
        with m.Elif(column_done):
            m.d.sync += column.eq(after(column, geometry.row_columns))

        m.d.comb += [
            job.newest.eq(row),
            job.older.eq(undecided),
            job.ends.eq(decisions.last << column),
            jobs.w_data.eq(job),
            jobs.w_en.eq(row_done & (decisions.last | window_full)),
            traceback.decisions.eq(decisions),
            traceback.write_row.eq(row),
            traceback.write_column.eq(column),
            traceback.jobs.payload.eq(jobs.r_data),
            traceback.jobs.valid.eq(jobs.r_rdy),
            jobs.r_en.eq(traceback.jobs.ready),
            reorder.traced.eq(traceback.traced),
        ]

        used = Signal(range(rows))
        with m.If(row_done != reorder.freed):
            m.d.sync += used.eq(used + Mux(reorder.freed, -1, 1))
        m.d.sync += self.room.eq(
            (used < rows - self._reserved_rows)
            & (jobs.level <= self._job_slots - self._reserved_jobs)
        )
        return m
