import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.support.errors import InputError


@given(
    soft=st.integers(-(2**23), 2**23 - 1),
    delta=st.integers(0, 2**24 - 1),
    bits=st.integers(2, 8),
    fraction_bits=st.integers(0, 1),
    point=st.integers(0, 24),
)
def test_it_is_the_papers_rule_in_exact_arithmetic(soft, delta, bits, fraction_bits, point):
    fixed = FixedPoint(
        soft_bits=24, soft_fraction_bits=20, delta_bits=24, delta_fraction_bits=point
    )
    scaled = Fraction(abs(soft) * delta * 2**fraction_bits, 2 ** (20 + point))
    magnitude = min(math.floor(scaled + Fraction(1, 2)), 2 ** (bits - 1) - 1)
    quantizer = Quantizer(bits=bits, delta=0.123, fraction_bits=fraction_bits)
    assert fixed.quantize(quantizer, soft, delta) == math.copysign(magnitude, soft)


def test_halves_round_away_from_zero_and_saturation_is_symmetric():
    fixed = FixedPoint()
    soft = [-32768, -384, -383, -128, -127, 127, 128, 383, 384, 32767]
    llrs = fixed.quantize(Quantizer(bits=3), soft, fixed.delta_code(1))
    assert llrs.tolist() == [-3, -2, -1, -1, 0, 0, 1, 1, 2, 3]


def test_codes_are_the_nearest():
    assert FixedPoint().delta_code(0.6) == 2458
    assert FixedPoint().soft_codes([-1e9, -1.0, 0.003, math.inf]).tolist() == [
        -32768,
        -256,
        1,
        32767,
    ]


@pytest.mark.parametrize("delta", [2.0**-13, 16.0])
def test_a_delta_that_the_port_cannot_hold_is_refused(delta):
    with pytest.raises(InputError, match=r"delta runs from 0.000244141 to 15.9998"):
        FixedPoint().delta_code(delta)
