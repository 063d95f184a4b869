"""Puncturing patterns: their shortest form, and whether a code survives one."""

import math

import numpy as np

from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_type

MAX_PATTERN_BITS = 2048


def shortest_pattern(pattern: str, outputs: int) -> str:
    """The fewest whole steps that repeat like `pattern`, or "" if it sends every bit.

    >>> shortest_pattern("110", 2), shortest_pattern("11101110", 2), shortest_pattern("11", 2)
    ('110110', '1110', '')
    """
    check_type("puncture", pattern, str, 'a pattern of 0 and 1, such as "111001"')
    if not pattern:
        return ""
    _check_length(len(pattern))
    if set(pattern) - set("01"):
        raise InputError(
            f"a puncturing pattern has 1 for each coded bit that is sent and 0 for each that is "
            f"not, as in 111001, unlike {pattern[:40]!r}; a rate needs a standard"
        )
    if "1" not in pattern:
        raise InputError("the puncturing pattern sends nothing; a 1 marks a bit that is sent")
    if "0" not in pattern:
        return ""
    period = (2 * pattern).index(pattern, 1)
    pattern = pattern[:period] * (outputs // math.gcd(period, outputs))
    _check_length(len(pattern))
    for step, start in enumerate(range(0, len(pattern), outputs), 1):
        if "1" not in pattern[start : start + outputs]:
            raise InputError(
                f"the puncturing pattern sends nothing in its step {step}, so a frame's LLRs "
                f"would not tell its length; send one of every step's {outputs} coded bits at least"
            )
    return pattern


def _check_length(bits: int) -> None:
    if bits > MAX_PATTERN_BITS:
        raise InputError(
            f"a puncturing pattern spans {MAX_PATTERN_BITS} coded bits at most, not {bits}"
        )


def is_catastrophic(branch_bits: Ints, sent: Bools) -> bool:
    """Whether a path can send only zeros for ever without staying in state 0.

    `branch_bits` is the code's, and `sent` is by step of the period and output.
    """
    states = len(branch_bits) // 2
    silent = ~(sent @ branch_bits.T).astype(bool)
    # By step: the states that an endless silent path can come to, and those it can go on from.
    reached, continued = np.ones((2, len(sent), states), bool)
    while True:
        before = reached.sum() + continued.sum()
        for step in range(len(sent)):
            taken = silent[step] & np.tile(reached[step], 2)
            reached[(step + 1) % len(sent)] = taken[0::2] | taken[1::2]
            taken = silent[~step] & np.repeat(continued[-step], 2)
            continued[~step] = taken[:states] | taken[states:]
        if reached.sum() + continued.sum() == before:
            return bool((reached & continued)[:, 1:].any())
