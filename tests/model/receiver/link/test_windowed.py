import numpy as np
import pytest

from memrecode import standard_code
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from memrecode.model.receiver.link.framing import depuncture, llr_count
from memrecode.model.receiver.link.windowed import (
    count_mismatches,
    traceback_depth,
    windowed_decode,
)
from memrecode.model.support.errors import InputError
from reference.viterbi import reference_decode

CODES = [*map(ConvolutionalCode.from_octal, ["7,5", "13,15,6", "171,133"]), UMTS_THIRD_RATE]


def noise(code, frames, length, limit):
    shape = (frames, (length + code.tail_bits) * code.outputs)
    return np.random.default_rng(length).integers(-limit, limit, shape)


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("limit", [1, 4, 128])
def test_a_frame_within_one_window_gets_maximum_likelihood(code, limit):
    for length in (1, 2, 2 * traceback_depth(code)):
        llrs = noise(code, 8, length, limit)
        assert (windowed_decode(code, llrs) == reference_decode(code, llrs)).all()


@pytest.mark.parametrize("code", CODES, ids=str)
def test_each_block_is_the_best_path_to_state_0_at_its_windows_end(code):
    depth = traceback_depth(code)
    llrs = noise(code, 40, 4 * depth + 1, 128)
    bits = windowed_decode(code, llrs)
    for start in range(0, bits.shape[1], depth):
        seen = llrs[:, : (start + 2 * depth + code.tail_bits) * code.outputs]
        block = slice(start, start + depth)
        assert (bits[:, block] == reference_decode(code, seen)[:, block]).all()
    assert (bits != reference_decode(code, llrs)).any()


def test_metrics_may_wrap_many_times():
    bits = np.random.default_rng(0).integers(0, 2, 3000)
    llrs = np.where(UMTS_THIRD_RATE.encode(bits), -128, 127)
    assert (windowed_decode(UMTS_THIRD_RATE, llrs) == bits).all()


def test_frames_do_not_depend_on_their_batch():
    llrs = noise(UMTS_HALF_RATE, 300, 9, 4)
    bits = windowed_decode(UMTS_HALF_RATE, llrs.reshape(3, 100, -1).astype(np.int8))
    assert (bits.reshape(300, 9) == reference_decode(UMTS_HALF_RATE, llrs)).all()


@pytest.mark.parametrize("steps", [0, 1, 8])
def test_a_frame_no_longer_than_the_tail_has_no_bits(steps):
    assert windowed_decode(UMTS_HALF_RATE, np.zeros((3, 2 * steps), int)).shape == (3, 0)


@pytest.mark.parametrize(
    ("llrs", "message"),
    [
        ([0.5] * 18, "LLRs must be integers from -128 to 127"),
        ([128] * 18, "LLRs must be integers from -128 to 127"),
        ([0] * 19, "2 LLRs a step, so it cannot have 19"),
    ],
)
def test_bad_llrs_are_refused(llrs, message):
    with pytest.raises(InputError, match=message):
        windowed_decode(UMTS_HALF_RATE, llrs)


@pytest.mark.parametrize("text", ["7,5 invert=5", "171,133 puncture=110110", "13,15,6 invert=6,13"])
@pytest.mark.parametrize("termination", ["zero", "truncated"])
def test_other_formats_get_maximum_likelihood_within_one_window(text, termination):
    code = ConvolutionalCode.from_octal(f"{text} termination={termination}")
    for length in (3, 2 * traceback_depth(code)):
        llrs = np.random.default_rng(length).integers(-4, 4, (8, llr_count(code, length)))
        assert (windowed_decode(code, depuncture(code, llrs)) == reference_decode(code, llrs)).all()


@pytest.mark.parametrize("name", ["gsm", "ccsds", "lte"])
def test_the_mismatches_are_the_channels_errors_outside_the_tail(name):
    code = standard_code(name)
    llrs = 3 - 6 * code.encode(np.random.default_rng(0).integers(0, 2, (2, 120))).astype(int)
    llrs[:, [0, 50, 100]] //= -3
    llrs[:, 20:22] = 0
    assert count_mismatches(code, llrs) == (2 * (120 * code.outputs - 2), 6)


def test_the_mismatches_tell_lock_from_a_slip_by_one_llr():
    code, random = standard_code("dvb-s", "3/4"), np.random.default_rng(0)
    sent = code.encode(random.integers(0, 2, 3000))
    llrs = random.normal(2 - 4.0 * sent, 0.9).round().clip(-3, 3).astype(int)
    locked, slipped = (count_mismatches(code, depuncture(code, llrs[n:])) for n in (0, 1))
    errors = np.count_nonzero(np.where(sent, llrs > 0, llrs < 0))
    assert locked.mismatches == pytest.approx(errors, abs=2)
    assert slipped.mismatches > 10 * locked.mismatches
