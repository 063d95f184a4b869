from dataclasses import replace

import numpy as np
import pytest

from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import UMTS_HALF_RATE
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.link.interleaver import interleave
from memrecode.model.receiver.link.reference_buffer import ReferenceBuffer, receive
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import InputError

STUCK = CellFaults.stuck_at(0.1)


def reference(faults=None, *, depth=512, lanes=2, **settings):
    return ReferenceBuffer(LlrBuffer(paper_design(), depth, lanes), faults, **settings)


def llrs(*shape):
    return np.random.default_rng(0).integers(-3, 4, shape)


@pytest.mark.parametrize("lanes", [1, 2, 3])
def test_without_faults_it_undoes_the_interleaver(lanes):
    frames, memory = llrs(5, 246), reference(lanes=lanes)
    assert np.array_equal(memory.deinterleave(interleave(frames)), frames)
    assert memory.corrupted_words == 0


@pytest.mark.parametrize("redraw", [False, True])
def test_frames_at_once_equal_frames_in_turn(redraw):
    faults = CellFaults(stuck0=0.1, flip=0.1)
    at_once, in_turn = (reference(faults, lanes=3, seed=5, redraw=redraw) for _ in range(2))
    frames = llrs(7, 600)
    assert np.array_equal(at_once.deinterleave(frames), [in_turn.deinterleave(f) for f in frames])
    assert np.array_equal(at_once.combine(frames, frames), [in_turn.combine(f, f) for f in frames])
    assert at_once.corrupted_words == in_turn.corrupted_words > 0


def test_stuck_cells_are_kept_unless_redrawn():
    frames = np.tile(llrs(1024), (2, 1))
    assert np.array_equal(*reference(STUCK).deinterleave(frames))
    assert not np.array_equal(*reference(STUCK, redraw=True).deinterleave(frames))


def test_lanes_flip_independently():
    wrong = reference(CellFaults(flip=0.1)).combine(*np.zeros((2, 20, 1024), int)) != 0
    assert abs(np.corrcoef(wrong[:, ::2].ravel(), wrong[:, 1::2].ravel())[0, 1]) < 0.04


def test_corrupted_words_follow_the_fault_rate():
    memory = reference(STUCK, redraw=True)
    memory.deinterleave(llrs(100, 1024))
    assert memory.corrupted_words / 102_400 == pytest.approx(1 - 0.95**3, rel=0.03)


def test_the_receiver_has_the_independently_simulated_error_rate():
    """2.7e-3 for the MSBE tables at 4 dB, δ = 0.6 and ε = 0.1."""
    random, fixed, variance = np.random.default_rng(0), FixedPoint(), 10**-0.4
    bits = random.integers(2, size=(1500, 504))
    sent = 1 - 2.0 * interleave(UMTS_HALF_RATE.encode(bits))
    soft = fixed.soft_codes(2 * random.normal(sent, variance**0.5) / variance)
    decoded = receive(reference(STUCK, redraw=True), soft, fixed.delta_code(0.6))
    assert (decoded != bits).mean() == pytest.approx(2.7e-3, rel=0.25)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: reference(depth=1000), "must be a power of two, not 1000"),
        (lambda: reference(lanes=4), "lanes must be a whole number from 1 to 3"),
        (lambda: reference(seed=-1), "the fault seed must be"),
        (lambda: reference().deinterleave([1, 2, 3]), "beats of 2 LLRs, not 3 LLRs"),
        (lambda: reference().deinterleave([4, 0]), "do not fit 3-bit twos"),
        (lambda: LlrBuffer(replace(paper_design(), llr=None)), "needs a design for LLRs"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
