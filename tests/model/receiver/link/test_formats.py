"""Inverted, truncated, tail-biting and punctured frames in software."""

import itertools
from dataclasses import replace

import komm
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from memrecode import (
    UMTS_HALF_RATE,
    ConvolutionalCode,
    InputError,
    Link,
    standard_code,
    viterbi_decode,
)
from memrecode.model.receiver.link.code import TERMINATIONS, sent_mask
from memrecode.model.receiver.link.decoder import decode_on, instruction_sets
from memrecode.model.receiver.link.framing import frame_bits, llr_count
from memrecode.model.receiver.link.puncturing import is_catastrophic
from reference.viterbi import reference_decode

parse = ConvolutionalCode.from_octal


@st.composite
def codes(draw, longest=9):
    top = 1 << draw(st.integers(3, longest))
    # Most codes in use tap the newest and the oldest bit in every generator.
    ends = draw(st.sampled_from([0, top // 2 + 1]))
    others = draw(st.lists(st.integers(1, top - 1), min_size=1, max_size=2))
    generators = [each | ends for each in (draw(st.integers(top // 2, top - 1)), *others)]
    steps = draw(st.lists(st.integers(1, 2 ** len(generators) - 1), max_size=2))
    try:
        return ConvolutionalCode(
            generators,
            invert=draw(st.lists(st.sampled_from(generators))),
            termination=draw(st.sampled_from(TERMINATIONS)),
            puncture="".join(
                f"{step:0{len(generators)}b}" for step in [2 ** len(generators) - 1, *steps]
            ),
        )
    except InputError:
        assume(False)


def noise(code, frames, bits, limit, seed=0):
    return np.random.default_rng(seed).integers(-limit, limit + 1, (frames, llr_count(code, bits)))


def cost(code, bits, llrs):
    return (code.encode(bits) * llrs).sum(axis=-1)


@given(code=codes(), limit=st.sampled_from([1, 3, 127]))
def test_no_message_is_likelier_than_the_decoded_one(code, limit):
    llrs = noise(code, 4, 12, limit)
    messages = np.arange(1 << 12)[:, None] >> np.arange(12) & 1
    lowest = (code.encode(messages) @ llrs.T).min(axis=0)
    assert cost(code, viterbi_decode(llrs, code), llrs).tolist() == lowest.tolist()


@given(code=codes(longest=7), periods=st.integers(1, 7), limit=st.sampled_from([1, 3, 6, 9, 127]))
def test_both_kernels_match_the_reference_ties_included(code, periods, limit):
    # 64 frames go side by side, and the last two go alone.
    llrs = noise(code, 66, 6 * periods, limit)
    expected = reference_decode(code, llrs)
    for kernel in instruction_sets():
        assert np.array_equal(decode_on(kernel, llrs, code), expected), kernel


@pytest.mark.parametrize("bits", [1, 2, 7, 8, 9])
def test_a_truncated_frame_may_be_shorter_than_a_state(bits):
    code = replace(UMTS_HALF_RATE, termination="truncated")
    llrs = noise(code, 66, bits, 3)
    assert np.array_equal(viterbi_decode(llrs, code), reference_decode(code, llrs))


@pytest.mark.parametrize(("generators", "limit"), [("561,753", 3), ("557,663,711", 127)])
def test_tail_biting_with_256_states_is_exact_on_noise(generators, limit):
    code = parse(f"{generators} termination=tail-biting")
    llrs = noise(code, 6, 20, limit)
    expected = reference_decode(code, llrs)
    for kernel in instruction_sets():
        assert np.array_equal(decode_on(kernel, llrs, code), expected), kernel


@pytest.mark.parametrize("bits", [16_384, 16_392, 16_393, 40_000])
def test_tail_biting_frames_of_several_segments_may_be_rotated(bits):
    # The likeliest path is the same wherever the ring is cut.
    code = replace(UMTS_HALF_RATE, termination="tail-biting")
    random = np.random.default_rng(bits)
    sent = random.integers(0, 2, bits)
    llrs = random.normal(20 - 40.0 * code.encode(sent), 17).astype(np.int8)
    llrs[:12] //= -2
    first, second = (
        np.roll(viterbi_decode(np.roll(llrs, 2 * shift), code), -shift) for shift in (0, 5000)
    )
    assert cost(code, first, llrs) == cost(code, second, llrs) < cost(code, sent, llrs)


@pytest.mark.parametrize("mode", ["zero-termination", "direct-truncation", "tail-biting"])
def test_punctured_frames_agree_with_komm(mode):
    termination = {"zero-termination": "zero", "direct-truncation": "truncated"}.get(mode, mode)
    code = parse(f"133,171 termination={termination} puncture=111001")
    outside = komm.TerminatedConvolutionalCode(
        komm.ConvolutionalCode([[0o155, 0o117]]), 60, mode, sent_mask(code).T.astype(int)
    )
    random = np.random.default_rng(2)
    sent = random.integers(0, 2, (8, 60))
    assert np.array_equal(outside.encode(sent), code.encode(sent))
    if mode != "tail-biting":  # which komm cannot decode
        llrs = random.normal(30 - 60.0 * code.encode(sent), 22).round().clip(-127, 127)
        theirs = komm.ViterbiDecoder(outside, input_type="soft").decode(llrs)
        assert (theirs != sent).any()
        assert np.array_equal(
            cost(code, viterbi_decode(llrs, code), llrs), cost(code, theirs, llrs)
        )


def test_an_inverted_output_takes_the_lowest_llr_at_its_value():
    code = parse("561,753 invert=753")
    llrs = np.random.default_rng(0).choice([-128, 127], (66, 60))
    assert np.array_equal(viterbi_decode(llrs, code), reference_decode(code, llrs))


@given(code=codes())
def test_a_code_is_read_back_from_its_text(code):
    assert parse(str(code)) == code


@given(code=codes(), periods=st.integers(2, 20), more=st.integers(0, 5))
def test_lengths_agree_with_the_encoder(code, periods, more):
    bits = 6 * periods + more * (code.termination != "tail-biting")
    count = len(code.encode(np.zeros(bits)))
    assert (llr_count(code, bits), frame_bits(code, count)) == (count, bits)


@pytest.mark.parametrize("generators", ["7,5", "13,6", "15,17"])
def test_a_pattern_is_catastrophic_if_a_periodic_input_sends_only_zeros(generators):
    code, verdicts = parse(f"{generators} termination=tail-biting"), set()
    for steps in itertools.product([(0, 1), (1, 0), (1, 1)], repeat=2):
        # A silent loop comes round within as many periods as there are states that are not 0.
        silent = any(
            not code.encode(np.arange(1, 1 << bits)[:, None] >> np.arange(bits) & 1)[
                :, np.resize(steps, 2 * bits) == 1
            ]
            .any(axis=1)
            .all()
            for bits in range(4, 2 * code.states, 2)
        )
        assert is_catastrophic(code.branch_bits, np.array(steps, bool)) == silent, steps
        verdicts.add(silent)
    assert verdicts == {False, True}


def test_the_memory_and_the_tail_are_two_things():
    assert [(c.memory, c.tail_bits) for c in map(standard_code, ["gsm", "lte", "dvb-s"])] == [
        (4, 4),
        (6, 0),
        (6, 0),
    ]


def test_eb_n0_counts_the_punctured_rate():
    link = Link(code=standard_code("802.11", "3/4"))
    assert link.ebn0_db(6) == pytest.approx(6 - 10 * np.log10(2 * 3 / 4))
    assert link.stored_llrs == 672


WIFI, RING = (
    standard_code("802.11", "3/4"),
    parse("133,171 termination=tail-biting puncture=111001"),
)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: parse("7,5 puncture=0000"), "sends nothing"),
        (lambda: parse("7,5 puncture=1100"), "sends nothing in its step 2"),
        (lambda: parse("7,5 puncture=10"), "pattern 10 makes the code 7,5 catastrophic"),
        (lambda: parse("7,5 puncture=3/4"), "a rate needs a standard"),
        (lambda: parse("7,5 puncture=" + "1" * 10**6), "2048 coded bits at most"),
        (lambda: parse("7,5 invert=3"), "cannot invert 3, .* generators 7,5"),
        (lambda: parse("7,5 termination=open"), "termination must be one of"),
        (lambda: parse("7,5 speed=3"), "no setting named 'speed'"),
        (lambda: ConvolutionalCode((7, 5), invert=5), "invert must be a tuple"),
        (lambda: ConvolutionalCode((7, 5), puncture=1110), "puncture must be a pattern"),
        (lambda: viterbi_decode([1] * 9, WIFI), "does not fit .* such as 8 or 10, not 9"),
        (lambda: viterbi_decode([1] * 3, WIFI), "spans 3 steps, so it does not fit a frame of 2"),
        (lambda: Link(code=RING, frame_bits=40), "does not fit a tail-biting frame of 40"),
        (lambda: standard_code("lte").encode([1] * 5), "6 bits or more, not 5"),
        (lambda: viterbi_decode([1] * 40, standard_code("lte")), "has 3n LLRs .* 39 or 42"),
        (lambda: standard_code("wifi"), "the standard must be one of"),
        (lambda: standard_code("802.11", "7/8"), "are 1/2, 2/3, 3/4, 5/6, not '7/8'"),
        (lambda: standard_code("gsm", "2/3"), "are 1/2, not '2/3'; .* give its pattern"),
        (lambda: standard_code("802.11", "110110"), "contradicts 802.11"),
    ],
)
def test_a_bad_format_is_refused_with_the_reason(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
