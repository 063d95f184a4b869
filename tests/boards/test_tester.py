"""The gateware, through its UART and the real driver, against the reference model."""

from dataclasses import replace

import numpy as np
import pytest

from memrecode.boards.board import receiver_parameters
from memrecode.boards.catalog import IceBreaker
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.support.errors import InputError
from memrecode.model.tester import reference
from memrecode.model.tester.config import MemorySetup, ReceiverParameters
from memrecode.model.tester.scheme_tester import read_page
from memrecode.sim.virtual.board import VirtualBoard


def random_map(depth, width=3):
    rng = np.random.default_rng(depth)
    address, bit = np.nonzero(rng.random((depth, width)) < 0.1)
    cells = np.column_stack([address, bit, rng.integers(0, 2, len(bit))])
    return FaultMap(depth=depth, width=width, cells=cells)


@pytest.mark.parametrize("experiment", ["conv", "rep", "none"])
@pytest.mark.parametrize("redraw", [True, False])
def test_counts_equal_the_reference_models(driver, make_run, experiment, redraw):
    run = make_run(experiment=experiment, redraw=redraw)
    counts = driver.run(run)
    assert counts == reference.count(driver.parameters, run)
    assert counts.bit_errors > 0 and counts.corrupted_words > 0


def test_frame_lengths_around_the_interleavers_rows(driver, make_run):
    for frame_bits in [*range(30, 47), 503, 1021, 2046]:
        run = make_run(frame_bits=frame_bits, frames=5, snr_db=0.0)
        assert driver.run(run) == reference.count(driver.parameters, run), frame_bits


def test_flips_column_rates_and_a_map_together(driver, make_run):
    faults = CellFaults(stuck0=[0.1, 0, 0], stuck1=[0, 0.2, 0.2], flip=[0.01, 0.01, 0.05])
    for run in make_run(faults, random_map(1000)), make_run(faults), make_run(experiment="rep"):
        assert driver.run(run) == reference.count(driver.parameters, run)


def test_counters_carry_from_word_to_word(driver, make_run):
    run = make_run(CellFaults(stuck0=1), frames=300, snr_db=-20.0)
    counts = driver.run(run)
    assert counts == reference.count(driver.parameters, run)
    assert min(counts.bit_errors, counts.corrupted_words) > 2**16


def test_a_clean_channel_and_memory_make_no_errors(driver, make_run, parameters):
    run = replace(make_run(snr_db=30.0), memory=MemorySetup(design=parameters.buffer.design))
    counts = driver.run(run)
    assert (counts.frames, counts.bit_errors, counts.corrupted_words) == (12, 0, 0)


def test_a_trellis_step_takes_one_clock(board, make_run):
    with board.driver() as driver:
        driver.run(make_run(frames=500))
    board.close()
    assert 1 <= board.busy_clocks / (500 * 506) < 1.01


def test_the_users_words_come_back_through_a_fault_map(driver, parameters, design, make_run):
    words = np.random.default_rng(1).integers(0, 8, (3, 1501))
    cells = [[0, 0, 1], [1, 2, 0], [4095, 1, 1]]
    words.flat[[0, 1, 4095, 4096, 4097]] = 0b110, 0b111, 0b000, 0b000, 0b100
    setup = MemorySetup(
        design=parameters.buffer.design, fault_map=FaultMap(depth=4096, width=3, cells=cells)
    )
    expected = words.copy()
    expected.flat[[0, 1, 4095, 4096, 4097]] = 0b111, 0b011, 0b010, 0b001, 0b000
    assert (driver.read_back(setup, words) == expected).all()

    run, some = make_run(), words[0, :301]
    assert (
        driver.read_back(run.memory, some)
        == read_page(run.memory.design, run.memory, parameters, some)[0]
    ).all()
    assert driver.run(run) == reference.count(parameters, run)


@pytest.mark.parametrize("words", [[8], [-1], [0.5]])
def test_words_that_do_not_fit_are_refused(driver, design, words):
    with pytest.raises(InputError, match="from 0 to 7"):
        driver.read_back(MemorySetup(design=design), words)


@pytest.mark.parametrize(
    "other",
    [
        receiver_parameters(IceBreaker(), ConvolutionalCode.from_octal("23,35"), acs=4),
        pytest.param(
            ReceiverParameters(
                code=ConvolutionalCode.from_octal("7,7,5"), acs=4, lanes=3, depth=1024
            ),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["one lane", "three lanes"],
)
def test_other_parameters(other, make_run):
    with VirtualBoard.of(other) as board, board.driver() as driver:
        assert driver.parameters == other
        for experiment, frame_bits in [("conv", 30), ("conv", 504), ("rep", 33), ("none", 504)]:
            run = make_run(None, random_map(700), experiment=experiment, frame_bits=frame_bits)
            assert driver.run(run) == reference.count(other, run)
        words = np.arange(100) % 8
        assert (
            driver.read_back(run.memory, words)
            == read_page(run.memory.design, run.memory, other, words)[0]
        ).all()
