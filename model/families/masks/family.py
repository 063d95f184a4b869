"""The search among masks on one word."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from memrecode.model.families.ecc.block_codes import check_count
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.masks.search import Cells, good_masks
from memrecode.model.schemes.family import Candidate, Family, Fitting, is_worth_more_logic
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.support.errors import InputError

_MAX_SEARCHED = 6
_CHECKED_BITS = (1, 2, 4, 7, 9)


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """The searched masks, and two simple ones: a single mask, and the well-known invert flag."""
    word = fitting.word
    if not fitting.setting.has_stuck_cells:
        return
    if not fitting.setting.exact:
        yield from (rows := list(searched(fitting)))
        if (one := _searched(fitting, Masks(word=word, masks=(0,)), 1)) != rows[0].scheme:
            yield Candidate("mask", f"{one} with verified writes", one)
    invert = Masks(word=word, flag_masks=((1 << word.bits) - 1,))
    yield Candidate("invert-flag", "invert flag with verified writes", invert)


def searched(fitting: Fitting) -> Iterator[Candidate]:
    """With and without an added cell or a check, each for a verified and for a mapped writer."""
    if not fitting.setting.has_stuck_cells:
        return
    word, faults = fitting.word, fitting.setting.rates_for(fitting.word.bits)
    rows: dict[str, Masks | None] = {
        "masks": _grown(fitting, Masks(word=word, masks=(0,))),
        "masks-spare": _grown(fitting, Masks(word=word, flag_masks=(0,))),
    }
    if faults.late or faults.rates(word.bits)[2].any():
        rows |= {"masks-check": _checked(fitting, False), "masks-in-word": _checked(fitting, True)}
    for key, scheme in rows.items():
        if scheme:
            yield Candidate(key, f"{scheme} with verified writes", scheme)
            yield Candidate(
                f"{key}-mapped", f"{scheme} for a mapped chip", replace(scheme, writes="mapped")
            )


def _grown(fitting: Fitting, draft: Masks) -> Masks:
    """`draft` with as many masks as are worth their logic."""
    most = min(_MAX_SEARCHED - len(draft.flag_masks), draft.word.bits - 1)
    best, least, misses = draft, np.inf, 0
    for count in range(len(draft.masks), most + 1):
        try:
            scheme = _searched(fitting, draft, count)
        except InputError:
            break  # The word has no room for more.
        error = fitting.error(scheme)
        if least == np.inf or is_worth_more_logic(error, least):
            best, least, misses = scheme, error, 0
        elif (misses := misses + 1) == 2 or draft.check:
            break
    return best


def _searched(fitting: Fitting, draft: Masks, count: int) -> Masks:
    """The best `count` masks beside the flags and the check of `draft`."""
    draft = replace(draft, masks=(0,) * count)
    bits, flags, lowest = draft.word.bits, len(draft.flag_masks), draft.dropped_bits
    faults = fitting.setting.rates_for(draft.cells)
    stuck0, stuck1, flip = faults.rates(draft.cells)[:, lowest : bits + flags]
    unseen = flip + faults.late * (stuck0 + stuck1) / 2
    cells = Cells(
        seen=(stuck0 + stuck1) * (1 - faults.late),
        # Under a check, it takes a second fault to misread a choosing cell.
        unseen=unseen * (min(unseen.sum(), 1) if draft.check else 1),
        losses=fitting.bit_losses()[lowest:],
    )
    restarts = 1 if draft.check else int(3 * min(fitting.effort, 10)) + 1
    found = [
        replace(draft, masks=masks[:count], flag_masks=masks[count:])
        for each in good_masks(cells, count, flags, restarts, fitting.seed)
        for masks in [tuple(mask << lowest for mask in each)]
    ]
    return fitting.best(found, ROUGH // 2) if len(found) > 1 else found[0]


def _checked(fitting: Fitting, in_word: bool) -> Masks | None:
    """The best check for one mask, and then more masks beside it."""
    word, constant, drafts = fitting.word, fitting.best_constant(fitting.training), []
    for check, fallback in (("parity", constant), ("hamming", None), ("secded", constant)):
        for protected in _CHECKED_BITS:
            if 1 + protected + in_word * check_count(check, 1 + protected) <= word.bits:
                options = {"protected": protected, "in_word": in_word, "fallback": fallback}
                draft = Masks(word=word, masks=(0,), check=check, **options)  # type: ignore[arg-type]
                drafts.append(_searched(fitting, draft, 1))
    return _grown(fitting, fitting.best(drafts, ROUGH // 2)) if drafts else None


FAMILY = Family("masks", Masks, propose, ("mask", "invert-flag"), can_be_exact=True)
