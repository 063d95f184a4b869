"""The search among codes on one word."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from memrecode.model.families.ecc.block_codes import CODES, check_count
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.schemes.family import Candidate, Family, Fitting, Followed, is_worth_more_logic
from memrecode.model.schemes.outcomes import ROUGH


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """For each code and number of check bits, the best number of bits to protect."""
    word, setting = fitting.word, fitting.setting
    if setting.has_rates and not setting.exact:
        secded = [Ecc(word=word, code="secded", protected=n + 1) for n in range(word.bits // 2)]
        yield replace(_row(fitting, "secded-top", fitting.best(secded)), followed=Followed.ALWAYS)
    if setting.has_rates:
        for code in ("secded", "hamming", "bch"):
            row = _row(fitting, code, Ecc(word=word, code=code, protected=word.bits))
            yield replace(row, followed=Followed.ALWAYS) if code == "secded" else row
    if setting.exact:
        return
    yield from searched_in_word(fitting)
    for code in CODES if setting.has_rates else ():
        yield from _by_check_count(fitting, code, in_word=False)


def searched_in_word(fitting: Fitting) -> Iterator[Candidate]:
    setting = fitting.setting
    for code in CODES if setting.has_rates or setting.cells == fitting.word.bits else ():
        yield from _by_check_count(fitting, code, in_word=True)


def _by_check_count(fitting: Fitting, code: str, in_word: bool) -> Iterator[Candidate]:
    """More check bits get a row only if they lower the error."""
    word, constant = fitting.word, fitting.best_constant(fitting.training)
    listed, least = [each.scheme for each in fitting.found], None
    # Signed data is often mostly near 0, and a network fails if its zeros read as anything else.
    draft: dict[str, Any] = {
        "in_word": in_word,
        "rounded": in_word and word.is_integer and word.minimum < 0,
    }
    for checks, group in groupby(range(1, word.bits + 1), lambda bits: check_count(code, bits)):
        counts = [count for count in group if count + checks * in_word <= word.bits]
        if not counts:
            return
        best = fitting.best(
            (
                Ecc(word=word, code=code, protected=count, fallback=fallback, **draft)
                for count in counts
                for fallback in ((constant,) if code == "parity" else (None, constant))
            ),
            ROUGH // 2,
        )
        error = fitting.error(best)
        if least is not None and not is_worth_more_logic(error, least):
            continue
        least = error
        if best not in listed:
            size = "" if code == "parity" else f"-{checks}"
            yield _row(fitting, f"{code}{size}{'-in-word' * in_word}", best)


def _row(fitting: Fitting, key: str, scheme: Ecc) -> Candidate:
    code = scheme.block_code
    bare = scheme.word.bits - scheme.protected - code.dropped_bits
    does = ("notices one wrong cell", "corrects one wrong cell", "corrects two wrong cells")
    caveat = f"It {does[code.corrects]} among the {len(code.syndromes)} that its code covers" + (
        f", and leaves the other {bare} unprotected." if bare else "."
    )
    if scheme.fallback is None:
        return Candidate(key, str(scheme), scheme, caveat=caveat)
    value = scheme.word.values(scheme.fallback).item()
    constant = f"{value:.0f}" if scheme.word.is_integer else f"{value:g}"
    title = f"{scheme}, else {constant}"
    caveat += f" A word with an error that it notices but cannot correct reads as {constant}."
    refit = fitting.validated(lambda part: replace(scheme, fallback=fitting.best_constant(part)))
    return Candidate(key, title, scheme, refit, caveat=caveat)


FAMILY = Family("error-correcting codes", Ecc, propose, tuple(CODES), can_be_exact=True)
