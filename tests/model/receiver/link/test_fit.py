from dataclasses import replace

import numpy as np
import pytest

from memrecode import UMTS_HALF_RATE, ConvolutionalCode, standard_code
from memrecode.model.receiver.link.fit import Sample, opposite_sign
from memrecode.model.receiver.link.unsigned import from_offset

CODES = [
    UMTS_HALF_RATE,
    *map(standard_code, ["ccsds", "lte", "gsm"]),
    standard_code("dvb-s", "3/4"),
]


def received(code, shape, ebn0_db, seed=0):
    random = np.random.default_rng(seed)
    sigma = (2 * float(code.rate) * 10 ** (ebn0_db / 10)) ** -0.5
    return random.normal(1 - 2.0 * code.encode(random.integers(0, 2, shape)), sigma)


def verdict(llrs, code):
    sample = Sample(llrs, code, None)
    fit = sample.fit(code)
    better = sample.better_fit(fit)
    return sample.is_near_noise(fit), better and better.code


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("shape", [(1, 240), (20, 48), (1, 30_000)])
def test_a_channel_that_can_be_decoded_raises_no_alarm(code, shape):
    for seed in range(3):
        assert verdict(received(code, shape, 4, seed), code) == (False, None)


@pytest.mark.parametrize("code", CODES, ids=str)
def test_noise_is_called_noise_and_fits_no_other_convention(code):
    for seed in range(3):
        assert verdict(received(code, (4, 240), -60, seed), code) == (True, None)


@pytest.mark.parametrize(
    "sent",
    [
        opposite_sign(UMTS_HALF_RATE),
        ConvolutionalCode((0o753, 0o561)),
        ConvolutionalCode((0o435, 0o657)),
        ConvolutionalCode((0o657, 0o435), invert=(0o435,), termination="truncated"),
        replace(UMTS_HALF_RATE, invert=(0o561,)),
        replace(UMTS_HALF_RATE, termination="truncated"),
        replace(UMTS_HALF_RATE, termination="tail-biting"),
        standard_code("802.11", "3/4"),
    ],
    ids=str,
)
@pytest.mark.parametrize("bits", [120, 6000])
def test_the_convention_that_was_sent_is_found_in_noise(sent, bits):
    assert verdict(received(sent, (8, bits), 5), UMTS_HALF_RATE)[1] == sent


@pytest.mark.parametrize(
    ("values", "llrs"),
    [
        (np.array([0, 3, 4, 7]), [7, 1, -1, -7]),
        (np.array([0, 127, 128, 255], np.uint8), [127, 1, -1, -127]),
        (np.array([0, 100, 200]), [127, 0, -127]),
        (np.array([0.25, 0.5, 0.75], np.float32), [64, 0, -64]),
        (np.array([False, True]), [1, -1]),
    ],
)
def test_offset_values_are_centred(values, llrs):
    assert from_offset(values).tolist() == llrs
