"""The convolutional codes of communication standards. docs/codes.md names the sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from memrecode.model.receiver.link.code import (
    TAIL_BITING,
    TRUNCATED,
    UMTS_HALF_RATE,
    UMTS_THIRD_RATE,
    ZERO,
    ConvolutionalCode,
)
from memrecode.model.receiver.link.puncturing import shortest_pattern
from memrecode.model.support.errors import InputError, check_choice, check_type


@dataclass(frozen=True)
class Standard:
    """`patterns` are by rate. A standard without any punctures each channel in its own way."""

    code: ConvolutionalCode
    patterns: Mapping[str, str] = field(default_factory=dict)
    other_terminations: tuple[str, ...] = ()


_WIFI_PATTERNS = {"2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
_SATELLITE_PATTERNS = {"2/3": "1101", "3/4": "110110", "5/6": "1101100110", "7/8": "11010101100110"}

STANDARDS = {
    "umts-half": Standard(UMTS_HALF_RATE),
    "umts-third": Standard(UMTS_THIRD_RATE),
    # Padding follows the tail of the data, but the SIGNAL field ends with its tail.
    "802.11": Standard(
        ConvolutionalCode((0o133, 0o171), termination=TRUNCATED), _WIFI_PATTERNS, (ZERO,)
    ),
    "dvb-s": Standard(
        ConvolutionalCode((0o171, 0o133), termination=TRUNCATED), _SATELLITE_PATTERNS
    ),
    "ccsds": Standard(
        ConvolutionalCode((0o171, 0o133), invert=(0o133,), termination=TRUNCATED),
        _SATELLITE_PATTERNS,
    ),
    "lte": Standard(ConvolutionalCode((0o133, 0o171, 0o165), termination=TAIL_BITING)),
    "gsm": Standard(ConvolutionalCode((0o23, 0o33))),
}


def standard_code(name: str, puncture: str = "") -> ConvolutionalCode:
    """The code and frame format of a standard.

    Args:
        name: "umts-half", "umts-third", "802.11", "dvb-s", "ccsds", "lte" or "gsm".
        puncture: One of the standard's rates, such as "3/4", or a pattern. The 3GPP standards
            puncture each channel in its own way, so they take any pattern, and have no such rates.

    Returns:
        The code. CCSDS inverts its second output only at rate 1/2.

    Raises:
        InputError: If there is no such standard, or it has no such rate or pattern.

    Example:
        >>> print(standard_code("802.11", "3/4"))
        133,171 termination=truncated puncture=111001
    """
    check_choice("the standard", name, STANDARDS)
    check_type("puncture", puncture, str, 'a rate such as "3/4", or a pattern')
    code, own = STANDARDS[name].code, STANDARDS[name].patterns
    patterns = {str(code.rate): "", **own}
    if "/" in puncture and puncture not in patterns:
        hint = "" if own else "; for any other, give its pattern"
        raise InputError(
            f"the rates of {name} are {', '.join(patterns)}, not {puncture[:40]!r}{hint}"
        )
    pattern = shortest_pattern(patterns.get(puncture, puncture), code.outputs)
    if own and pattern not in patterns.values():
        listed = ", ".join(f"{each} for rate {rate}" for rate, each in own.items())
        raise InputError(f"the puncturing pattern contradicts {name}, which has {listed}")
    return replace(code, puncture=pattern, invert=()) if pattern else code


def standard_codes() -> dict[ConvolutionalCode, tuple[str, str]]:
    """Every code of the standards, with the name and rate, if any, of the first that has it."""
    named = [(name, rate) for name, each in STANDARDS.items() for rate in ("", *each.patterns)]
    return {standard_code(*pair): pair for pair in reversed(named)}
