"""What `memrecode viterbi` says when the LLRs seem to follow another convention."""

import numpy as np

from memrecode.model.receiver.link.code import ZERO, ConvolutionalCode, inversion_mask, octal
from memrecode.model.receiver.link.fit import Sample, opposite_sign
from memrecode.model.receiver.link.soft_bits import CHUNK_LLRS, HIGHEST, LOWEST
from memrecode.model.receiver.link.standards import standard_codes
from memrecode.model.receiver.link.unsigned import ERASURES_AS_LLRS, from_offset, full_scale
from memrecode.model.support.errors import InputError
from memrecode.rtl.export.options import code_flags

_SIGNED = ("llr", "inverted")
_ONE_SIDED = 0.01
_PERIODS = range(2, 65)
_LEAST_REPEATS = 8
_ASK_FOR_SOFT = (
    "give --soft hard for bits, or --soft offset if 0 is a sure 0 and the largest value a sure 1"
)


def check_unnamed_kind(values: np.ndarray, code: ConvolutionalCode) -> list[str]:
    """Without `--soft`, refuse values that are clearly no LLRs. Returns a warning if in doubt."""
    if values.dtype.kind in "ub":
        raise InputError(f"values of the type {values.dtype} are never negative; {_ASK_FOR_SOFT}")
    if not values.size or values.min() < 0:
        return []
    if values.max() == 0:
        return ["every value is 0, which as an LLR says nothing; for bits, give --soft hard"]
    if (values.min(), values.max()) == (0, 1) and ((values == 0) | (values == 1)).all():
        raise InputError("the values are only 0 and 1, so they seem to be bits; give --soft hard")
    # The LLRs of a frame of zeros are never negative either, but they fit no offset reading.
    if values.max() < np.inf and values.min() < full_scale(values) / 2 < values.max():
        sample = Sample(from_offset(values), code, None)
        if not sample.is_near_noise(fit := sample.fit(code)) or sample.better_fit(fit):
            raise InputError(
                "the values are never negative, and fit a code if 0 is a sure 0 and "
                f"{full_scale(values):g} a sure 1; give --soft offset, or else --soft llr"
            )
    return [f"the values are never negative, so as LLRs they all say 0; {_ASK_FOR_SOFT}"]


def offset_warnings(values: np.ndarray, code: ConvolutionalCode) -> list[str]:
    """Whether offset values seem to have another middle than half of their full scale."""
    if not values.size:
        return []
    middle = full_scale(values) / 2
    advice = "subtract them from their true middle, and give the result as LLRs"
    some = _some_frames(values).astype(np.float64)
    if min(np.mean(some < middle), np.mean(some > middle)) < _ONE_SIDED:
        return [f"nearly all values lie on one side of {middle:g}; if the bits vary, {advice}"]
    # Fitted scales would differ between the readings, and the costs are to be compared.
    scale, mean = HIGHEST / float(np.ptp(some) or 1), float(some.mean())
    given = Sample(middle - some, code, scale).fit(code)
    if Sample(mean - some, code, scale).fits_clearly_better(given):
        return [f"the values fit clearly better around {mean:.4g} than around {middle:g}; {advice}"]
    return []


def misreading_warnings(values: np.ndarray, code: ConvolutionalCode, soft: str) -> list[str]:
    """Whether the values are of a kind that `--soft` has no name for. Any code may fit those."""
    if not values.size or soft == "hard":
        return []
    some, heard = _some_frames(values), as_heard(code, soft)
    llrs = from_offset(some) if soft == "offset" else some
    if (mark := _erasure_mark(some, llrs, heard)) is not None:
        return [
            f"the values seem to be bits with {mark:g} for an erasure, so the decoded bits are "
            f"probably wrong; {ERASURES_AS_LLRS}"
        ]
    if (
        soft in _SIGNED
        and some.dtype.kind == "i"
        and LOWEST <= some.min() < 0 < some.max() <= HIGHEST
    ):
        # An offset byte that is taken as signed keeps its bit, but the surest become the weakest.
        given = Sample(some, heard, None).fit(heard)
        if given.mismatches and Sample(some ^ HIGHEST, heard, None).fits_clearly_better(given):
            step = "subtract them from 255 as uint8" if soft == "inverted" else "save them as uint8"
            return [
                "the values fit clearly better as offset bytes that were saved with a sign, and "
                f"decode worse as they are; {step}, and give --soft offset"
            ]
    return []


def _some_frames(values: np.ndarray) -> np.ndarray:
    frames = values.reshape(-1, values.shape[-1])
    return frames[:: 1 + frames.size // CHUNK_LLRS]


def _erasure_mark(values: np.ndarray, llrs: np.ndarray, code: ConvolutionalCode) -> float | None:
    """The only value beside 0 and 1, if it lies as puncturing does or fits better as an erasure."""
    zeros, ones = values == 0, values == 1
    if not ones.sum() / 2 < zeros.sum() < 2 * ones.sum():
        return None
    others = values[erased := ~(zeros | ones)]
    if not others.size or (others != others[0]).any():
        return None
    given = Sample(llrs, code, None).fit(code)
    sample = Sample(zeros.view(np.int8) - ones.view(np.int8), code, None)
    fit = sample.fit(code)
    fits_better = 2 * fit.share < given.share and not sample.is_near_noise(fit)
    return float(others[0]) if fits_better or (_repeats(erased) and not _repeats(ones)) else None


def _repeats(marks: np.ndarray) -> bool:
    periods = (period for period in _PERIODS if _LEAST_REPEATS * period <= marks.shape[-1])
    return any(np.array_equal(marks[:, period:], marks[:, :-period]) for period in periods)


def frame_warnings(llrs: np.ndarray, bits: np.ndarray, code: ConvolutionalCode) -> list[str]:
    """Whether the frames say too little for a mistake to show as a mismatch."""
    if llrs.ndim > 1 and llrs.shape[-2] > 1 and llrs.shape[-1] == code.outputs:
        return [
            f"each row of {code.outputs} values was decoded as a frame of its own; if the rows are "
            "the steps of one frame, join the last two axes"
        ]
    if 0 < (known := np.count_nonzero(llrs)) < bits.size:
        advice = "; if the zeros stand for punctured bits, leave out --puncture" * bool(
            code.puncture
        )
        return [f"only {known:,} LLRs are not zero, too few to tell {bits.size:,} bits{advice}"]
    return []


def as_heard(code: ConvolutionalCode, soft: str) -> ConvolutionalCode:
    """The code to decode with. Negating the LLRs instead would overflow at −128."""
    return opposite_sign(code) if soft == "inverted" else code


def fit_warnings(
    llrs: np.ndarray, code: ConvolutionalCode, soft: str, scale: float | None, standard: str | None
) -> list[str]:
    """Whether the LLRs fit like noise, and which options fit clearly better."""
    heard, warnings = as_heard(code, soft), []
    sample = Sample(llrs, heard, scale)
    fit = sample.fit(heard)
    better = sample.better_fit(fit)
    if sample.is_near_noise(fit):
        advice = "" if better else "; check the code, the puncturing and where the frames start"
        warnings.append(
            f"{fit.share:.1%} of the LLRs tried disagree with the decoded bits, and noise would "
            f"give {sample.noise(heard).share:.1%}, so the bits are probably wrong{advice}"
        )
    if better:
        # One convention has two names: all outputs inverted, and the opposite sign.
        kinds = _SIGNED if soft in _SIGNED else (soft,)
        changes = (_changes(code, soft, as_heard(better.code, k), k, standard) for k in kinds)
        causes, options = min(changes, key=lambda change: (len(change[0]), len(change[1])))
        warnings.append(
            f"the LLRs fit clearly better with {' and '.join(causes)}, where {better.share:.1%} of "
            f"those tried disagree and not {fit.share:.1%}; give {options}"
        )
    return warnings


def _changes(
    code: ConvolutionalCode,
    soft: str,
    wanted: ConvolutionalCode,
    wanted_soft: str,
    standard: str | None,
) -> tuple[list[str], str]:
    """What differs from the options given, in words and as the options to give."""
    causes, options = [], []
    is_reordered = sorted(wanted.generators) == sorted(code.generators)
    if wanted.generators != code.generators:
        causes.append("another order of the generators" if is_reordered else "other generators")
        options.append(f"--generators {octal(wanted.generators)}")
    if set(wanted.invert) != set(code.invert):
        if not np.array_equal(inversion_mask(wanted), inversion_mask(code)):
            causes.append("another inversion")
        options.append(f"--invert {octal(wanted.invert)}" if wanted.invert else "no --invert")
    if wanted.termination != code.termination:
        kind = "zero-terminated" if wanted.termination == ZERO else wanted.termination
        causes.append(f"{kind} frames")
        options.append(f"--termination {wanted.termination}")
    if wanted.puncture != code.puncture:
        causes.append("another puncturing")
        options.append(f"--puncture {wanted.puncture}" if wanted.puncture else "no --puncture")

    name, rate = standard_codes().get(wanted, ("", ""))
    instead = ""
    if name and options and (standard or not is_reordered):
        causes = [f"the code of {name}" + f" at rate {rate}" * bool(rate)]
        options = [f"--standard {name}" + f" --puncture {rate}" * bool(rate)]
        instead = " in place of any other options for the code"
    elif standard and options:
        options, instead = [code_flags(wanted)], " in place of --standard"
    if wanted_soft != soft:
        causes.append("the opposite sign")
        options.insert(0, f"--soft {wanted_soft}")
    return causes, " ".join(options) + instead
