from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.errors import InputError
from memrecode.model.tester.config import MemorySetup, ReceiverParameters, Run
from memrecode.model.tester.generators import Xoroshiro, prbs
from memrecode.model.tester.noise import CHANCE_BITS, NoiseTable
from memrecode.model.tester.reference import count

USUAL = ReceiverParameters()
PLAIN = MemorySetup(design=USUAL.buffer.design)


def channel(snr_db, delta=0.6, **options):
    return LlrChannel(snr_db, Quantizer(delta=delta, **options))


def word_probabilities(table, parameters):
    quantizer, aliased = parameters.buffer.quantizer, table.chance / 2**CHANCE_BITS
    levels = parameters.fixed_point.quantize(quantizer, [*table.value, *table.alias], table.delta)
    weights = np.concatenate([1 - aliased, aliased]) / len(aliased)
    return np.bincount(quantizer.word.words(levels), weights, 1 << parameters.llr_bits)


def test_xoroshiro_gives_its_authors_sequence():
    assert Xoroshiro(1, 2).words(10)[[2, 3, 9]].tolist() == [
        2360170716294286339,
        9295852285959843169,
        920801338098114767,
    ]


@given(st.integers(1, 2**31 - 1), st.integers(0, 400))
def test_prbs_is_a_shift_register(seed, length):
    state, expected = seed, []
    for _ in range(length):
        expected.append((state >> 30 ^ state >> 27) & 1)
        state = (state << 1 | expected[-1]) % 2**31
    bits, following = prbs(seed, length)
    assert (bits.tolist(), following) == (expected, state)


def test_the_noise_table_gives_the_known_probabilities():
    found = word_probabilities(NoiseTable.of(channel(2, 1), USUAL), USUAL)[[5, 6, 7, 0, 1, 2, 3]]
    known = [0.012166, 0.019655, 0.040667, 0.072006, 0.109114, 0.141506, 0.604886]
    assert found == pytest.approx(known, abs=5e-7)


@given(st.floats(-1000, 1000) | st.floats(-5, 15), st.floats(-9, 9), st.integers(3, 8))
def test_the_noise_table_is_exact_in_the_tails(snr_db, log_delta, bits):
    parameters = ReceiverParameters(llr_bits=bits, label_bits=bits)
    wanted = channel(snr_db, 2**log_delta, bits=bits, fraction_bits=bits % 2)
    table = NoiseTable.of(wanted, parameters)
    errors = abs(word_probabilities(table, parameters) - wanted.probabilities()[0])
    assert np.sort(errors)[-2] <= 2**-38 and errors.max() < 2**-33


def test_samples_follow_the_table_and_are_uncorrelated():
    table = NoiseTable.of(channel(0), USUAL)
    samples = table.samples(Xoroshiro.seeded(range(1, 9)).words(200_002))
    levels = USUAL.fixed_point.quantize(USUAL.buffer.quantizer, samples, table.delta)
    assert np.bincount(levels & 7) / 200_000 == pytest.approx(
        channel(0).probabilities()[0], abs=4e-3
    )
    for lag in range(1, 5):
        assert abs(np.corrcoef(samples[lag:], samples[:-lag])[0, 1]) < 0.01


def test_repetition_meets_its_exact_error_rate():
    memory = replace(PLAIN, faults=CellFaults.stuck_at(0.001))
    run = Run(memory=memory, channel=channel(8, 0.2), experiment="rep", frames=1000)
    counts = count(USUAL, run)
    assert counts.bit_errors / 504_000 == pytest.approx(5.89462e-4, rel=0.15)
    assert counts.corrupted_words / 504_000 == pytest.approx(3 * 0.0005, rel=0.12)


def test_a_short_fault_map_is_repeated():
    setup = replace(PLAIN, fault_map=FaultMap(depth=1500, width=3, cells=[[7, 0, 1], [1200, 2, 0]]))
    assert setup.filled_map(USUAL).cells[:, 0].tolist() == [7, 1200, 1507, 2700, 3007]


@pytest.mark.parametrize(
    ("parameters", "changes", "message"),
    [
        (USUAL, {"frame_bits": 29}, "from 30 to 2040"),
        (USUAL, {"frame_bits": 2041}, "from 30 to 2040"),
        (USUAL, {"frame_bits": 33, "experiment": "rep"}, "multiple of 2"),
        (
            ReceiverParameters(compact=True),
            {"memory": replace(PLAIN, faults=CellFaults(stuck0=1e-6))},
            "coarse",
        ),
        (ReceiverParameters(llr_bits=4, label_bits=4), {}, "stores 4-bit words"),
        (
            ReceiverParameters(compact=True),
            {"memory": replace(PLAIN, faults=CellFaults(flip=0.1))},
            "no room for flip",
        ),
        (
            ReceiverParameters(compact=True),
            {"memory": replace(PLAIN, faults=CellFaults(stuck0=[0, 0, 0.1]))},
            "rate per column",
        ),
        (
            USUAL,
            {"memory": replace(PLAIN, fault_map=FaultMap(depth=4097, width=3, cells=[]))},
            "up to 4,096 words",
        ),
    ],
)
def test_runs_that_do_not_fit_are_refused(parameters, changes, message):
    with pytest.raises(InputError, match=message):
        count(parameters, replace(Run(memory=PLAIN, channel=channel(5)), **changes))
