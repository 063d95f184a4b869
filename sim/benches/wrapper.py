"""The wrapper against `WrapperModel`: every access to the macro, every response, every clock."""

from typing import Any

import numpy as np

from memrecode.model.support.arrays import Ints
from memrecode.sim.bench import Checker, bench
from memrecode.sim.benches.wrapper_driver import WrapperDriver
from memrecode.sim.stimuli import labels_to_try, top_bits_to_try, words_to_try

_REQUESTS = 300
_MAX_CLEARED_ROWS = 1 << 16


@bench()
async def every_entry(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    row, model = wrapper.row, wrapper.model
    for data in model.words.join(_each_entry(words_to_try(row.inner), wrapper, labels=False)):
        await wrapper.write(wrapper.any_address(), data)
    lanes = _each_entry(labels_to_try(row.inner), wrapper, labels=True)
    for label in row.pieces.join(row.covered(lanes)):
        model.rows[0] = label
        await wrapper.read(0)
    await wrapper.finish()


def _each_entry(values: Ints, wrapper: WrapperDriver, *, labels: bool) -> Ints:
    """For each lane, one pattern for each entry of a table, and a sample of the rest."""
    design = wrapper.row.inner
    bits = design.cells if labels else design.word.bits
    low_bits = bits - top_bits_to_try(design, labels=labels)
    shuffled = wrapper.random.permutation(values)
    firsts = np.unique(shuffled >> low_bits, return_index=True)[1]
    entries = np.union1d(shuffled[firsts], shuffled[:_REQUESTS])
    return np.column_stack([wrapper.random.permutation(entries) for _ in range(wrapper.row.lanes)])


@bench()
async def a_sound_memory_keeps_each_piece(dut: Any, check: Checker) -> None:
    """Against a scoreboard, which knows nothing of merges: as if each row were written whole."""
    wrapper = await WrapperDriver.started(dut, check)
    row, plan, words = wrapper.row, wrapper.plan, wrapper.model.words
    # What a lossy word comes to depends on the order in which its pieces are written.
    in_pieces = not plan.splits_words or (row.lossless and not row.llr)
    board: dict[int, int] = {}
    wanted = []
    for _ in range(_REQUESTS // 3 if plan.pieces > 1 else 1):
        address, data = wrapper.any_address(), wrapper.any_data()
        mask = wrapper.any_mask() if in_pieces and address in board else wrapper.model.whole
        new = sum(1 << bit for bit in range(plan.data_bits) if mask >> (bit // plan.piece_bits) & 1)
        board[address] = (board.get(address, 0) & ~new) | (data & new)
        wanted.append(board[address])
        await wrapper.write(address, data, mask)
        await wrapper.read(address)
    await wrapper.finish()
    expected = words.join(row.load(row.label_of(words.split(wanted))))
    for response, data in zip(wrapper.responses, expected, strict=True):
        check.equal(response, data, "rsp_data, against the scoreboard")


@bench()
async def sound_and_faulty_rows(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    if wrapper.has_rows:
        for count in (1, 2, 3, 6):
            await wrapper.traffic(wrapper.stuck_cells(count, flips=count % 2 == 1), _REQUESTS // 3)
        return
    for count in range(4) if wrapper.row.writes == "verified" else (0, 2):
        await wrapper.traffic(wrapper.stuck_cells(count), _REQUESTS)


@bench()
async def hopeless_rows(dut: Any, check: Checker) -> None:
    """Rows that are wholly stuck, or that read differently each time."""
    wrapper = await WrapperDriver.started(dut, check)
    requests = 10 + 4 * _REQUESTS // (10 + wrapper.row.most_accesses)
    requests = 8 if wrapper.row.row_masks else requests // (1 + 2 * wrapper.has_rows)
    await wrapper.traffic(wrapper.stuck_cells(wrapper.row.cells), requests)
    await wrapper.traffic(lambda *_: wrapper.any_cells(), requests)


@bench()
async def reset_in_any_clock_of_a_write(dut: Any, check: Checker) -> None:
    wrapper = await WrapperDriver.started(dut, check)
    stuck = min(8, wrapper.row.cells) if wrapper.has_rows else wrapper.row.cells
    for clocks in range(3 * (wrapper.latency + 2)):
        wrapper.model.fault = wrapper.stuck_cells(stuck)
        await wrapper.write(0, wrapper.any_data())
        await wrapper.read(0)
        await wrapper.write(0, wrapper.any_data(), wrapper.any_mask(), finish=False)
        for _ in range(clocks):
            await wrapper.wait()
        await wrapper.wait(reset=True)
        del wrapper.model.rows[0]
        await wrapper.traffic(wrapper.stuck_cells(1), 4)


@bench()
async def clears(dut: Any, check: Checker) -> None:
    """In the midst of a write, cut short by a reset, and to the end unless the memory is vast."""
    wrapper = await WrapperDriver.started(dut, check)
    if not wrapper.has_rows:
        await wrapper.finish()
        return
    wrapper.model.fault = wrapper.stuck_cells(2)
    for rows in (2, None if wrapper.depth <= _MAX_CLEARED_ROWS else 4):
        await wrapper.write(0, wrapper.any_data())
        await wrapper.write(0, wrapper.any_data(), 1, finish=False)
        await wrapper.clear(rows)
        if rows:
            await wrapper.wait(reset=True)
        for address in set(wrapper.addresses) & set(wrapper.model.rows):
            await wrapper.read(address)
        await wrapper.traffic(wrapper.model.fault, 10)
