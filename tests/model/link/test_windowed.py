import numpy as np
import pytest

from model.errors import InputError
from model.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from model.link.viterbi import reference_decode
from model.link.windowed import traceback_depth, windowed_decode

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
