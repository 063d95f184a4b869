import itertools

import numpy as np
import pytest

from memrecode import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode, InputError
from reference.viterbi import reference_decode

CODES = [UMTS_HALF_RATE, UMTS_THIRD_RATE, *map(ConvolutionalCode.from_octal, ["7,5", "13,6"])]


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("length", [1, 7, 9])
@pytest.mark.parametrize("limit", [1, 127])
def test_agrees_with_brute_force_ties_included(code, length, limit):
    # The tie rule prefers the message whose latest differing bit is 0.
    messages = np.array(list(itertools.product([0, 1], repeat=length)))[:, ::-1]
    codewords = code.encode(messages).astype(int)
    llrs = np.random.default_rng(length).integers(-limit, limit + 1, (50, codewords.shape[1]))
    best = messages[(llrs @ codewords.T).argmin(axis=1)]
    assert np.array_equal(reference_decode(code, llrs), best)


@pytest.mark.parametrize("count", [0, 16, 17, 1023])
def test_impossible_lengths_are_refused_with_the_expected_one(count):
    with pytest.raises(InputError, match=rf"2n\+16 LLRs .* (18 or 20|1022 or 1024), not {count}"):
        reference_decode(UMTS_HALF_RATE, np.zeros(count, int))
