"""The search among range checks around other schemes."""

from collections.abc import Iterator
from dataclasses import replace

from memrecode.model.data.words import float_format
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.schemes.family import Candidate, Family, Fitting
from memrecode.model.schemes.scheme import Scheme


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """Around plain storage, and around codes and masks that are searched again with the check."""
    if not (check := around_plain(fitting)):
        return

    def guard(inner: Scheme) -> RangeCheck:
        return replace(check, inner=inner)

    yield Candidate("range", "range check", check, caveat=caveat(check))
    guarded = replace(fitting, guard=guard, found=[])
    for row in (*ecc.searched_in_word(guarded), *masks.searched(guarded)):
        scheme = guard(row.scheme)
        text = f"{row.caveat} {caveat(scheme)}".strip()
        yield Candidate(f"range-{row.key}", f"{row.title}, range check", scheme, caveat=text)


def around_plain(fitting: Fitting) -> RangeCheck | None:
    """None for integers."""
    word, source = fitting.word, fitting.setting.source
    if not (floats := float_format(word)):
        return None
    # The range is a fact of all the data, as a scale is. Its whole last exponent is let through,
    # which leaves some room and takes fewer gates.
    largest = int((source.words & (word.top_bit - 1)).max())
    limit = min(largest | ((1 << floats.mantissa_bits) - 1), word.words(word.maximum).item())
    return RangeCheck(word=word, limit=limit, inner=fitting.plain)


def caveat(check: RangeCheck) -> str:
    word = check.word
    bound = word.values(min(check.bound, word.words(word.maximum).item()))
    return f"It reads any value beyond ±{bound:.4g} as 0, even one that was written."


FAMILY = Family("range checks", RangeCheck, propose)
