from pathlib import Path

import numpy as np
import pytest

from model import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode

SENT = np.random.default_rng(0).integers(0, 2, (5, 40))
SIGNS = 1 - 2 * UMTS_HALF_RATE.encode(SENT).astype(int)


@pytest.mark.parametrize(
    ("generators", "code"),
    [
        ([], UMTS_HALF_RATE),
        (["--generators", "umts-third"], UMTS_THIRD_RATE),
        (["--generators", "171,133"], ConvolutionalCode((0o171, 0o133))),
    ],
)
def test_decodes_a_file(generators, code, memrecode):
    llrs = 0.2 - 0.4 * code.encode(SENT)
    llrs[:, ::19] *= -1
    np.save("llrs.npy", np.asfortranarray(llrs.astype(">f4")))
    done = memrecode("viterbi", "llrs.npy", "-o", "bits", "--json", *generators)
    assert (done.status, done.stderr) == (0, "")
    assert (done.json["frames"], done.json["frame_bits"], done.json["saturated"]) == (5, 40, 0)
    assert (done.json["code"], done.json["files"]) == (str(code), ["bits"])
    assert np.array_equal(np.load("bits"), SENT)


@pytest.mark.parametrize("size", [300, 1e9, np.inf])
def test_says_when_llrs_saturate(size, memrecode):
    np.save("llrs.npy", SIGNS * size)
    done = memrecode("viterbi", "llrs.npy", "-o", "bits.npy")
    assert done.status == 0 and "480 of 480 LLRs" in done.stderr
    assert np.array_equal(np.load("bits.npy"), SENT)


def test_a_scale_brings_wide_integers_into_range(memrecode):
    llrs = SIGNS * 3000
    llrs[:, 20:60:3] //= -15
    np.save("llrs.npy", llrs)
    assert memrecode("viterbi", "llrs.npy", "-o", "bits.npy", "--scale", 0.03).stderr == ""
    assert np.array_equal(np.load("bits.npy"), SENT)


@pytest.mark.parametrize(
    ("llrs", "options", "message"),
    [
        (np.zeros((3, 0)), [], "2n+16 LLRs with n of 1 or more"),
        (SIGNS[:, 1:], [], "such as 94 or 96, not 95"),
        (np.where(np.arange(96) == 9, np.nan, SIGNS), [], "LLR at [0, 9] is NaN"),
        (np.array([{}]), [], "pickled"),
        (np.array(["3"] * 18), [], "signed integers or floats"),
        (SIGNS, ["--generators", "561,759"], "octal"),
        (SIGNS, ["--generators", "6,5"], "catastrophic"),
        (SIGNS, ["-o", "llrs.npy"], "holds the LLRs"),
        (SIGNS, ["--jobs", "0"], "jobs must be"),
    ],
)
def test_bad_input_is_refused_and_earlier_bits_stay(llrs, options, message, memrecode):
    np.save("llrs.npy", llrs)
    Path("bits.npy").write_text("earlier")
    done = memrecode("viterbi", "llrs.npy", "-o", "bits.npy", *options)
    assert done.status == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert Path("bits.npy").read_text() == "earlier"


@pytest.mark.parametrize("kept", [0, 4, 60, 200])
def test_a_file_that_is_cut_short_is_refused(kept, memrecode):
    np.save("llrs.npy", SIGNS)
    Path("llrs.npy").write_bytes(Path("llrs.npy").read_bytes()[:kept])
    done = memrecode("viterbi", "llrs.npy", "-o", "bits.npy")
    assert done.status == 2 and "llrs.npy" in done.stderr
