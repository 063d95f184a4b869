"""What the digits of a file show of its radix, where the file does not state one."""

import re
from collections.abc import Collection

from memrecode.model.files.text.words import RADIX_NAMES
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

RADIX_BY_NAME = {name[:3]: radix for radix, name in RADIX_NAMES.items()}

# Of the fifteen hex digits other than 0, nine are decimal digits too.
_DECIMAL_SHARE = 9 / 15
# Hex without a letter is ruled out below this chance.
UNLIKELY_HEX = 0.01
_LEAST_WORDS = 3
_BINARY = re.compile("[01]+")


def chance_of_no_letter(words: Collection[str]) -> float:
    """How likely hex is to show no letter in as many digits as these distinct `words` have.

    Leading digits and zeros do not count, since round and small numbers are common.

    >>> chance_of_no_letter({"0100", "0200"}), chance_of_no_letter({"12", "130"})
    (1.0, 0.36)
    """
    return _DECIMAL_SHARE ** sum(len(word.lstrip("-0")[1:].replace("0", "")) for word in words)


def is_padded(words: Collection[str]) -> bool:
    """Whether `words` have one length, which some reach by leading zeros."""
    return len(set(map(len, words))) == 1 and any(len(w) > 1 and w[0] == "0" for w in words)


def resembles_binary(words: Collection[str]) -> bool:
    """Whether distinct `words` keep to 0 and 1 more than numbers of another radix would."""
    if len(words) < _LEAST_WORDS or not all(map(_BINARY.fullmatch, words)):
        return False
    long_words = [word for word in words if len(word) > 1 and "1" in word]
    return len(long_words) > 1 and any(w.count("1") > 1 or w[0] == "0" for w in long_words)


def named_radix(name: str) -> tuple[str, int | None]:
    """A column's name in lower case without its remark, and the radix that this states.

    >>> named_radix("Address (hex)"), named_radix("bin")
    (('address', 16), ('bin', None))
    """
    bare, _, remark = name.casefold().replace("[", "(").partition("(")
    stated = re.match(r"\W*(bin|oct|dec|hex)(ary|al|imal|adecimal)?\b", remark)
    return bare.strip(), RADIX_BY_NAME[stated[1]] if stated else None


def unclear_radix(path: PathLike, evidence: str, *radixes: int) -> InputError:
    names = " or ".join(RADIX_NAMES[radix] for radix in radixes)
    options = " or ".join(parameter("radix", radix) for radix in radixes)
    return InputError(f"{path} {evidence}, so it can be {names}; give {options}")


def shown_radix(numbers: Collection[str]) -> int | None:
    """16 if one of `numbers` has a hex letter and no 0x. In 1e2, the e is such a letter."""
    lettered = re.compile(r"(?!0x)[0-9a-f_]*[a-f][0-9a-f_]*", re.IGNORECASE)
    return 16 if any(map(lettered.fullmatch, numbers)) else None


def address_radix(addresses: Collection[str], depth: int, *, beside_hex: bool) -> int | None:
    """The radix of distinct `addresses` that have no hex letter, or None if it is open.

    Decimal is the rule. Leading zeros cast doubt on it, and so do bare hex words `beside_hex` them.
    """
    plain = [text for text in addresses if re.fullmatch("[0-9]{1,18}", text)]
    if all(int(text) < 10 for text in plain) or not (beside_hex or is_padded(plain)):
        return 10
    is_past_end = max(int(text, 16) for text in plain) >= depth
    return 10 if is_past_end or chance_of_no_letter(plain) < UNLIKELY_HEX else None
