from pathlib import Path

import numpy as np
import pytest

from memrecode import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode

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
        (SIGNS, ["-o", "llrs.npy"], "would replace the input"),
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


FILES = Path(__file__).with_name("llr_files")
FILES_BITS = np.unpackbits(np.frombuffer(bytes.fromhex("b08e5920b2f735af69990bdf"), np.uint8))


def decode(memrecode, source, *options):
    return memrecode("viterbi", source, "-o", "bits.npy", "--json", *options)


@pytest.mark.parametrize(
    ("name", "status", "cause", "option"),
    [
        ("hard_bits", 2, "only 0 and 1", "--soft hard"),
        ("offset_soft", 2, "never negative", "--soft offset"),
        ("positive_is_one", 0, "the opposite sign", "--soft inverted"),
        ("second_inverted", 0, "another inversion", "--invert 753"),
        ("tail_biting", 0, "tail-biting frames", "--termination tail-biting"),
    ],
)
def test_another_convention_is_named_with_the_option_that_settles_it(
    name, status, cause, option, memrecode
):
    asked = decode(memrecode, FILES / f"{name}.npy")
    assert asked.status == status
    assert cause in asked.stderr and f"give {option}" in asked.stderr
    if not status:
        assert asked.json["mismatch"] > 0.05 and asked.json["warnings"][-1].endswith(option)
    done = decode(memrecode, FILES / f"{name}.npy", *option.split())
    assert (done.stderr, done.json["mismatch"], done.json["warnings"]) == ("", 0, [])
    assert np.load("bits.npy").tolist() == FILES_BITS.tolist()


@pytest.mark.parametrize(
    ("sent", "given", "advice"),
    [
        ("561,753", "--soft inverted", "--soft llr"),
        ("561,753", "--invert 561", "no --invert"),
        ("753,561", "", "--generators 753,561"),
        (
            "171,133 termination=truncated",
            "--standard ccsds",
            "--standard dvb-s in place of any other options for the code",
        ),
        (
            "133,171 invert=133 termination=truncated",
            "--standard ccsds",
            "--generators 133,171 --invert 133 --termination truncated in place of --standard",
        ),
    ],
)
def test_the_advice_starts_from_the_options_given(sent, given, advice, memrecode):
    np.save("llrs.npy", 1 - 2.0 * ConvolutionalCode.from_octal(sent).encode(SENT))
    assert (
        decode(memrecode, "llrs.npy", *given.split())
        .json["warnings"][-1]
        .endswith(f"give {advice}")
    )


def test_the_mismatch_leaves_out_erasures(memrecode):
    llrs = SIGNS.copy()
    llrs[:, 10::40] *= -1
    llrs[:, 3::16] = 0
    np.save("llrs.npy", llrs)
    done = decode(memrecode, "llrs.npy")
    assert (done.json["mismatch"], done.json["warnings"]) == (3 / 90, [])


def test_noise_gets_a_warning(memrecode):
    np.save("llrs.npy", np.random.default_rng(0).normal(size=(3, 400)))
    [warning] = decode(memrecode, "llrs.npy").json["warnings"]
    assert "noise would give" in warning


@pytest.mark.parametrize(
    "llrs", [np.ones(96), np.zeros(96, int), np.random.default_rng(0).uniform(0.1, 2, 400)]
)
def test_llrs_of_a_frame_of_zeros_are_decoded_with_a_warning(llrs, memrecode):
    np.save("llrs.npy", llrs)
    [warning] = decode(memrecode, "llrs.npy").json["warnings"]
    assert "--soft" in warning and not np.load("bits.npy").any()
    assert decode(memrecode, "llrs.npy", "--soft", "llr").stderr == ""


def test_a_standard_takes_a_rate_and_options_that_agree_with_it(memrecode):
    sent = np.unpackbits(np.frombuffer(bytes.fromhex("2b08a1f09db59a1d4afbe8c2"), np.uint8))
    np.save("sent.npy", sent)
    options = "--standard 802.11 --puncture 3/4 --generators 133,171 --soft hard"
    done = decode(memrecode, "sent.npy", *options.split())
    assert done.json["code"] == "133,171 termination=truncated puncture=111001"
    assert np.packbits(np.load("bits.npy")).tobytes().hex() == "6c19898f6821f4a561"


@pytest.mark.parametrize(
    ("llrs", "options", "message"),
    [
        (SIGNS, "--standard lte --generators 7,5", "contradicts --standard lte, which has 133,"),
        (SIGNS, "--standard lte --termination zero", "--termination contradicts --standard lte"),
        (SIGNS, "--standard dvb-s --invert 133", "which inverts nothing at rate 1/2"),
        (SIGNS, "--standard ccsds --puncture 3/4 --invert 133", "inverts nothing at rate 3/4"),
        (SIGNS, "--puncture 3/4", "a rate needs a standard"),
        (SIGNS, "--invert 9", "octal"),
        (SIGNS, "--soft hard", "hard bits are 0 or 1, but these run from -1 to 1"),
        (SIGNS, "--soft offset", "never negative, but these run from -1 to 1"),
        (np.ones(96, np.uint8), "", "uint8 are never negative; give --soft"),
        (np.ones(96, np.uint8), "--soft llr", "signed integers or floats"),
        (np.uint8(1), "--soft hard", "LLRs"),
    ],
)
def test_options_that_do_not_fit_are_refused(llrs, options, message, memrecode):
    np.save("llrs.npy", llrs)
    done = decode(memrecode, "llrs.npy", *options.split())
    assert done.status == 2 and message in done.stderr
    assert not Path("bits.npy").exists()


@pytest.mark.parametrize("soft", [[], ["--soft", "hard"], ["--soft", "offset"]])
def test_a_file_of_no_frames_has_no_bits(soft, memrecode):
    np.save("llrs.npy", np.zeros((0, 96)))
    assert decode(memrecode, "llrs.npy", *soft).json["frames"] == 0


@pytest.mark.parametrize(
    ("middle", "step", "warning"),
    [(128, 40, ""), (100, 9, "on one side of"), (50, 8, "fit clearly better around")],
)
def test_offset_values_around_another_middle_get_a_warning(middle, step, warning, memrecode):
    noisy = SIGNS + np.random.default_rng(0).normal(0, 0.5, SIGNS.shape).clip(-1.8, 1.8)
    np.save("llrs.npy", np.rint(middle - step * noisy).astype(np.uint8))
    done = decode(memrecode, "llrs.npy", "--soft", "offset")
    assert warning in done.stderr and bool(done.stderr) == bool(warning)
    assert warning or np.array_equal(np.load("bits.npy"), SENT)


def test_frames_that_anything_would_fit_get_a_warning(memrecode):
    signs = 1 - 2 * ConvolutionalCode((0o133, 0o171), termination="truncated").encode(SENT[0]).view(
        "i1"
    )
    np.save("llrs.npy", signs.reshape(-1, 2))
    assert "join the last two axes" in decode(memrecode, "llrs.npy", "--standard", "802.11").stderr
    np.save("llrs.npy", signs * np.resize([1, 1, 1, 0, 0, 1], signs.size))
    done = decode(memrecode, "llrs.npy", "--standard", "802.11", "--puncture", "3/4")
    assert "leave out --puncture" in done.stderr


@pytest.mark.parametrize("code", ["171,133", "umts-half"])
def test_bits_with_a_mark_for_erasures_are_named_and_no_code_is(code, memrecode):
    done = decode(memrecode, FILES / "erasure_is_2.npy", "--soft", "offset", "--generators", code)
    [warning] = done.json["warnings"]
    assert "bits with 2 for an erasure" in warning


@pytest.mark.parametrize(("mark", "soft"), [(2, "offset"), (255, "offset"), (-1, "llr")])
def test_scattered_erasures_are_told_from_three_levels(mark, soft, memrecode):
    is_erased = np.random.default_rng(0).random(SIGNS.shape) < 0.25
    np.save("llrs.npy", np.where(is_erased, mark, SIGNS < 0))
    assert (
        f"bits with {mark} for an erasure" in decode(memrecode, "llrs.npy", "--soft", soft).stderr
    )
    for erased in (is_erased, np.arange(96) % 3 == 2):
        np.save(
            "llrs.npy", np.where(erased, 0, SIGNS) if mark < 0 else np.where(erased, 1, 1 - SIGNS)
        )
        assert decode(memrecode, "llrs.npy", "--soft", soft).stderr == ""


def test_offset_bytes_that_were_saved_with_a_sign_get_a_warning(memrecode):
    noisy = 40 * (SIGNS + np.random.default_rng(0).normal(0, 0.6, SIGNS.shape)).clip(-3, 3)
    offset = np.rint(127.5 - noisy).astype(np.uint8)
    np.save("llrs.npy", offset.view(np.int8))
    [warning] = decode(memrecode, "llrs.npy").json["warnings"]
    assert warning.endswith("save them as uint8, and give --soft offset")
    assert "save them as uint8" in decode(memrecode, "llrs.npy", "--soft", "offset").stderr
    for values, soft in ((offset, "offset"), (noisy.astype(np.int8), "llr")):
        np.save("llrs.npy", values)
        assert decode(memrecode, "llrs.npy", "--soft", soft).stderr == ""
        assert np.array_equal(np.load("bits.npy"), SENT)


def test_bare_values_are_refused_with_the_way_to_convert_them(memrecode):
    SIGNS.astype("<f4").tofile("soft.f32")
    done = decode(memrecode, "soft.f32")
    assert done.status == 2 and "numpy.fromfile" in done.stderr and "damaged" not in done.stderr
