import komm
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from memrecode import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode, InputError
from memrecode.model.receiver.link.decoder import decode_on, instruction_sets, viterbi_decode
from memrecode.model.receiver.link.soft_bits import soft_bits
from reference.soft_bits import reference_soft_bits
from reference.viterbi import reference_decode

UMTS = [UMTS_HALF_RATE, UMTS_THIRD_RATE]
every_kernel = pytest.mark.parametrize("kernel", instruction_sets())


def signs(code, bits):
    return 1 - 2 * code.encode(bits).astype(np.int8)


def llr_count(code, length):
    return (length + code.tail_bits) * code.outputs


def assert_kernels_match_reference(code, llrs):
    expected = reference_decode(code, llrs)
    for kernel in instruction_sets():
        assert np.array_equal(decode_on(kernel, llrs, code), expected), kernel


@pytest.mark.parametrize("code", UMTS, ids=str)
@pytest.mark.parametrize("length", [1, 7, 9, 503, 504])
@pytest.mark.parametrize("limit", [3, 128])
def test_kernels_match_the_reference_on_noise(code, length, limit):
    llrs = np.random.default_rng(length).integers(-limit, limit, (66, llr_count(code, length)))
    assert_kernels_match_reference(code, llrs)


@pytest.mark.parametrize("constraint_length", range(3, 10))
@given(data=st.data())
def test_kernels_match_the_reference_for_any_code(constraint_length, data):
    top = 1 << constraint_length
    others = data.draw(st.lists(st.integers(1, top - 1), min_size=1, max_size=2))
    try:
        code = ConvolutionalCode((data.draw(st.integers(top // 2, top - 1)), *others))
    except InputError:
        assume(False)
    length, limit = data.draw(st.integers(1, 40)), data.draw(st.integers(1, 127))
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    assert_kernels_match_reference(
        code, rng.integers(-limit, limit + 1, (3, llr_count(code, length)))
    )


@pytest.mark.parametrize("code", [*UMTS, ConvolutionalCode.from_octal("171,133")], ids=str)
def test_no_size_of_llr_overflows_the_metrics(code):
    # Clean full-scale frames spread the metrics most, and a turn to noise then tests the losers.
    rng = np.random.default_rng(1)
    llrs = signs(code, rng.integers(0, 2, (40, 48)) * rng.integers(0, 2, (40, 1)))
    llrs[20:, 60:] = rng.choice([-1, 1], llrs[20:, 60:].shape)
    llrs[0], llrs[1] = -1, 1
    expected = reference_decode(code, llrs)
    for limit in range(1, 128):
        assert np.array_equal(viterbi_decode(llrs * limit, code), expected), limit
        alone = [viterbi_decode(frame * limit, code) for frame in llrs]
        assert np.array_equal(alone, expected), limit


@pytest.mark.parametrize("code", UMTS, ids=str)
def test_agrees_with_komm(code):
    rng = np.random.default_rng(2)
    sent = rng.integers(0, 2, (4, 120))
    noisy = 30 * signs(code, sent) + rng.normal(0, 24 * code.outputs, (4, llr_count(code, 120)))
    llrs = noisy.round().clip(-127, 127)
    reversed_taps = [int(f"{generator:09b}"[::-1], 2) for generator in code.generators]
    outside = komm.TerminatedConvolutionalCode(
        komm.ConvolutionalCode([reversed_taps]), 120, "zero-termination"
    )
    theirs = komm.ViterbiDecoder(outside, input_type="soft").decode(llrs)
    ours = viterbi_decode(llrs, code)
    assert np.array_equal(outside.encode(sent), code.encode(sent))
    assert (ours != sent).any()
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("generators", "length"),
    [("561,753", 16_384), ("561,753", 16_385), ("557,663,711", 40_000)],
)
def test_long_frames_are_exact_across_their_segments(generators, length):
    code = ConvolutionalCode.from_octal(generators)
    llrs = np.random.default_rng(3).integers(-128, 128, (2, llr_count(code, length)))
    llrs[1] = np.sign(llrs[1]) * (abs(llrs[1]) > 60)
    # Each alone, so that the small LLRs get 8-bit metrics.
    for frame, expected in zip(llrs, reference_decode(code, llrs), strict=True):
        for kernel in instruction_sets():
            assert np.array_equal(decode_on(kernel, frame, code), expected), kernel


def test_long_frames_are_exact_when_metrics_never_forget():
    # Only the first output is heard, and it fits a path from any state. So the best path changes
    # over from the right start to the right end at the one weak spot, far from both.
    code = ConvolutionalCode.from_octal("7,5")
    llrs = np.random.default_rng(4).choice([-100, 100], (6, llr_count(code, 30_000)))
    llrs[:, 1::2] = 0
    llrs[:, 41_000:41_020] //= 10
    assert_kernels_match_reference(code, llrs)


@every_kernel
def test_ten_million_bits_at_full_scale(kernel):
    sent = np.random.default_rng(5).integers(0, 2, 10**7, dtype=np.uint8)
    llrs = np.where(UMTS_HALF_RATE.encode(sent), np.int8(-128), np.int8(127))
    llrs[::41] ^= -1
    assert np.array_equal(decode_on(kernel, llrs), sent)


@every_kernel
def test_a_clean_frame_straight_after_a_noisy_one(kernel):
    rng = np.random.default_rng(6)
    sent = rng.integers(0, 2, (99, 504))
    llrs = signs(UMTS_HALF_RATE, sent)
    noisy = np.arange(99) % 3 == 0
    llrs[noisy] = rng.choice([-128, 127], llrs[noisy].shape)
    assert np.array_equal(decode_on(kernel, llrs)[~noisy], sent[~noisy])


@pytest.mark.parametrize(
    ("size", "dtype"),
    [
        *((size, dtype) for size in (128, 300) for dtype in ("i2", ">i4", "f2")),
        *((1e9, dtype) for dtype in ("i4", "i8", "f4")),
        *((size, "f8") for size in (np.inf, 1e308, 0.4, 1e-9, 5e-324)),
    ],
)
def test_large_llrs_saturate_and_small_ones_are_scaled(size, dtype):
    sent = np.random.default_rng(7).integers(0, 2, (2, 60))
    llrs = (signs(UMTS_HALF_RATE, sent) * float(size)).astype(dtype)
    llrs[:, ::17] *= -1
    assert np.array_equal(viterbi_decode(llrs), sent)


def test_real_llrs_keep_their_soft_gain_beside_huge_ones():
    rng = np.random.default_rng(8)
    sent = rng.integers(0, 2, (200, 504))
    clean = signs(UMTS_HALF_RATE, sent)
    received = clean + rng.normal(0, 0.85, clean.shape)
    received[:, :2] = clean[:, :2] * [np.inf, 1e9]
    by_hand = (viterbi_decode(received, scale=30) != sent).sum()
    assert 0 < (viterbi_decode(received * 1e-3) != sent).sum() < 1.1 * by_hand
    assert (viterbi_decode(np.sign(received)) != sent).sum() > 5 * by_hand


def test_any_layout_and_number_of_threads_gives_the_same_bits():
    llrs = np.random.default_rng(9).integers(-3, 4, (3, 1500, 1024), dtype=np.int8)
    expected = viterbi_decode(llrs, jobs=1)
    assert expected.shape == (3, 1500, 504)
    assert np.array_equal(viterbi_decode(np.asfortranarray(llrs), jobs=2), expected)
    assert np.array_equal(viterbi_decode(llrs[2, -1].tolist()), expected[2, -1])
    assert viterbi_decode(llrs[0, :0]).shape == (0, 504)


def test_nan_is_refused_by_position():
    llrs = np.ones((3, 20))
    llrs[1, 7] = llrs[2, 0] = np.nan
    with pytest.raises(InputError, match=r"LLR at \[1, 7\] is NaN"):
        viterbi_decode(llrs)


@pytest.mark.parametrize(
    ("llrs", "options", "message"),
    [
        ([], {}, r"2n\+16 LLRs .* 18 or 20, not 0"),
        ([1] * 1023, {}, "1022 or 1024, not 1023"),
        (3, {}, "not one number"),
        (np.ones(18, np.uint8), {}, "signed .* not uint8"),
        (np.ones(18, complex), {}, "signed .* not complex128"),
        ([1] * 18, {"scale": 0}, "scale must be"),
    ],
)
def test_bad_input_is_refused(llrs, options, message):
    with pytest.raises(InputError, match=message):
        viterbi_decode(llrs, **options)


def test_an_instruction_set_that_the_processor_lacks_is_refused():
    with pytest.raises(InputError, match=r"one of .*portable, not 'mmx'"):
        decode_on("mmx", [1] * 18)


@pytest.mark.parametrize("scale", [None, 0.5, 1e308])
@pytest.mark.parametrize("length", [1, 17, 1000])
def test_the_rounding_kernel_matches_the_reference(scale, length):
    rng = np.random.default_rng(length)
    odd_ones = [0, -0.0, 0.5, 1.5, -2.5, 127.5, -128.5, 5e-324, 2**52 - 0.5, 1e308, np.inf, -np.inf]
    frames = np.vstack(
        [
            rng.normal(size=(20, length)) * 10.0 ** rng.integers(-5, 5, (20, 1)),
            rng.choice(odd_ones, (20, length)),
            rng.integers(-300, 300, (2, length)),
            np.sort(rng.random((2, length))),
            np.full((1, length), 0.3),
        ]
    )
    assert np.array_equal(soft_bits(frames, scale), reference_soft_bits(frames, scale))
