"""Every family's schemes, scored alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.outliers import FloatError
from memrecode.model.costs.structure import cost_record
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.decision.robustness import break_even_late, late_error
from memrecode.model.families.catalog import candidates, remedies_in_a_usual_row, repair_offer
from memrecode.model.memory.description import Memory
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.error import Estimate, channel_cost, largest_fault_free_error
from memrecode.model.schemes.family import Candidate, Fitting, Followed
from memrecode.model.schemes.lanes import mean_lane
from memrecode.model.schemes.outcomes import PRECISE, ROUGH
from memrecode.model.schemes.retry_channel import precise_channel
from memrecode.model.schemes.scheme import Scheme, Score, lane_scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.cache import fingerprint, remembered
from memrecode.model.support.errors import InputError
from memrecode.model.support.progress import silent

Measure = Callable[[Mapping[str, Scheme]], Sequence[tuple[float, int]]]
"""The area in gates and the depth of each scheme's logic."""

Found = Callable[[str, Scheme], None]
"""Is told of each row once it is found, and again once it is scored."""

_SIDE_SAMPLES = 2 * ROUGH
_ERROR_RATE = 1e-5
_SNRS_DB = (-10.0, 2.0, 4.0, 6.0, 9.0, 14.0, 20.0, 30.0)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row of the comparison. `gates` and `depth` are of the logic of a word, or of a row."""

    key: str
    title: str
    scheme: Scheme
    error: Estimate
    """On all the samples."""
    validated: Estimate
    """On training samples that the scheme was not fitted to. The choice is made by this."""
    gain_db: float | None = None
    fault_free: float = 0.0
    largest_fault_free_error: float = 0.0
    """How far from its value any word can read without faults, whether or not the data has it."""
    held_out: Estimate | None = None
    further: Mapping[str, Estimate] = field(default_factory=dict)
    """On each of the user's further files."""
    snr_db: float | None = None
    outliers: Estimate | None = None
    """For floats, the share of reads that are outliers. `inliers` is the MSE of the others."""
    inliers: Estimate | None = None
    unseen: Estimate | None = None
    """If the writer sees none of the stuck cells. None for a blind one."""
    break_even_late: float | None = None
    gates: float | None = None
    depth: int | None = None
    caveat: str = ""
    refitted: Scheme | None = None
    followed: Followed = Followed.NOT
    is_usual_remedy: bool = False

    @property
    def cells(self) -> float:
        """Those of one word, with its share of a row's redundant cells."""
        each, odd = divmod(self.scheme.cells, self.scheme.lanes)
        return self.scheme.cells / self.scheme.lanes if odd else each

    @property
    def margin(self) -> float:
        """The widest of its errors' 95% intervals, as a share of that error."""
        known = (self.error, self.validated, self.held_out, self.unseen, self.outliers)
        return max(e.relative_margin for e in (*known, self.inliers, *self.further.values()) if e)


@dataclass(frozen=True, eq=False)
class Contest:
    """Every family's `entries`, plain storage first. No budget bears on them."""

    fitting: Fitting
    entries: list[Entry]
    inputs: str
    """The fingerprint of what the families searched on."""

    def entry(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.key == key), None)


def hold_contest(
    fitting: Fitting,
    further: Mapping[str, Source] | None = None,
    measure: Measure | None = None,
    found: Found = lambda key, scheme: None,
) -> Contest:
    """Search every family, and score what they find. A search that is cached calls no `found`."""
    setting = fitting.setting
    if not setting.memory.row_bits:  # The size of the memory bears on no word's scheme.
        setting = replace(setting, memory=Memory())
    inputs = fingerprint(replace(fitting, setting=setting, progress=silent, jobs=None))
    entries = remembered(
        "comparisons", (inputs, further), lambda: _entries(fitting, further or {}, found)
    )
    if measure:
        sizes = measure({entry.key: entry.scheme for entry in entries})
        entries = [replace(e, gates=g, depth=d) for e, (g, d) in zip(entries, sizes, strict=True)]
    return Contest(fitting, entries, inputs)


def _entries(fitting: Fitting, further: Mapping[str, Source], found: Found) -> list[Entry]:
    rows, entries = list[Candidate](), list[Entry]()
    for row in candidates(fitting):
        rows.append(row)
        found(row.key, _with_origin(fitting, row.scheme))
    for row in rows:
        fitting.progress("Scoring the schemes", len(entries) / len(rows))
        entries.append(_entry(fitting, row, further, entries[0].error if entries else None))
        found(row.key, entries[-1].scheme)
    return entries


def usual_remedies(fitting: Fitting) -> list[Entry]:
    """For a comparison of single words, what rows of about 64 bits would offer. No logic is sized.

    First comes SECDED on the row, and then the best blind code that takes no redundant cell, if
    that beats plain storage.
    """

    def entries() -> list[Entry]:
        in_rows, rows = remedies_in_a_usual_row(fitting)
        plain = fitting.setting.estimate(fitting.plain)
        found = [_entry(in_rows, row, {}, plain) for row in rows]
        return [each for each in found if each.is_usual_remedy or each.error.value < plain.value]

    inputs = fingerprint(replace(fitting, progress=silent, jobs=None))
    return remembered("comparisons", (inputs, "usual remedies"), entries)


def repaired(contest: Contest, key: str | None, spares: int) -> Entry:
    """The `repair_offer` for `key`, roughly scored. No logic is sized."""
    setting, plain = contest.fitting.setting, contest.entries[0].error
    found = [
        Candidate(each.key, each.title, each.scheme, is_usual_remedy=each.is_usual_remedy)
        for each in contest.entries
    ]
    row = repair_offer(found, key, spares)
    error = remembered(
        "comparisons",
        (contest.inputs, row.key, spares),
        lambda: setting.estimate(row.scheme, samples=_SIDE_SAMPLES),
    )
    return Entry(
        key=row.key,
        title=row.title,
        scheme=row.scheme,
        error=error,
        validated=error,
        gain_db=setting.cost.gain_db(error.value, plain.value),
    )


def scheme_by_key(fitting: Fitting, key: str) -> tuple[Scheme, Estimate, float]:
    """The comparison's row `key`, as `_recorded` gives it. The search ends once that is found."""
    for row in candidates(fitting, key):
        if row.key == key:
            return _recorded(fitting, row)
    raise InputError(
        f"no scheme has the key {key!r} for this data and these faults; choose from "
        f"{', '.join(row.key for row in candidates(fitting))}"
    )


def float_figures(setting: Setting, scheme: Scheme) -> tuple[Estimate, Estimate] | None:
    """The share of reads that are outliers, and the MSE of the rest, if the cost is for floats."""
    if not isinstance(cost := setting.cost, FloatError):
        return None
    share, error = (
        replace(setting, cost=part).estimate(scheme, samples=_SIDE_SAMPLES)
        for part in (cost.outlier_share, cost.inlier_error)
    )
    rest = max(1 - share.value, np.finfo(float).tiny)
    return share, Estimate(error.value / rest, error.margin / rest)


def threshold_snr_db(
    scheme: Scheme, quantizer: Quantizer, faults: Faults, error_rate: Cost
) -> float | None:
    """The lowest SNR at which `error_rate` falls to 1e-5. None if the faults keep it above."""
    from scipy.optimize import brentq

    if isinstance(faults, CellFaults):
        scheme, faults = mean_lane(scheme, faults)
    channel = precise_channel(scheme, faults)

    def excess(snr_db: float) -> float:
        rate = channel_cost(channel, Source.from_llr(LlrChannel(snr_db, quantizer)), error_rate)
        return math.log(max(rate / _ERROR_RATE, 1e-30))

    reached = next((at for at, snr_db in enumerate(_SNRS_DB) if excess(snr_db) <= 0), None)
    if not reached:
        return None
    return round(brentq(excess, *_SNRS_DB[reached - 1 : reached + 1], xtol=1e-3), 3)


def _entry(
    fitting: Fitting, row: Candidate, further: Mapping[str, Source], plain: Estimate | None
) -> Entry:
    setting, samples = fitting.setting, fitting.samples
    scheme, error, fault_free = _recorded(fitting, row)

    def score(source: Source, scheme: Scheme = scheme) -> Estimate:
        work = PRECISE if scheme.writes == "blind" and scheme.word.bits <= 8 else _SIDE_SAMPLES
        # A sample of a whole row holds many words, and takes as much longer.
        is_across = scheme.has_rows and not lane_scheme(scheme)
        return setting.estimate(scheme, source=source, samples=work // 2 if is_across else work)

    reference = plain or error
    entry = Entry(
        key=row.key,
        title=row.title,
        scheme=scheme,
        error=error,
        validated=row.validated or (score(fitting.training) if fitting.folds else error),
        gain_db=setting.cost.gain_db(error.value, reference.value),
        fault_free=fault_free,
        largest_fault_free_error=largest_fault_free_error(scheme) * setting.source.step,
        further={name: score(source) for name, source in further.items()},
        caveat=row.caveat,
        refitted=row.refitted,
        followed=row.followed,
        is_usual_remedy=row.is_usual_remedy,
    )
    if samples and samples.held_out:
        entry = replace(entry, held_out=score(samples.held_out, row.refitted or scheme))
    if scheme.llr and fitting.error_rate:
        faults = setting.faults_of(scheme)
        snr_db = threshold_snr_db(scheme, scheme.llr.quantizer, faults, fitting.error_rate)
        entry = replace(entry, snr_db=snr_db)
    if figures := float_figures(setting, scheme):
        entry = replace(entry, outliers=figures[0], inliers=figures[1])
    if scheme.writes != "blind":
        unseen = late_error(setting, scheme, 1.0)
        even = break_even_late(setting, scheme, reference.value)
        entry = replace(entry, unseen=unseen, break_even_late=even)
    return entry


def _recorded(fitting: Fitting, row: Candidate) -> tuple[Scheme, Estimate, float]:
    """The scheme as its design file holds it, its error, and its error with no faults."""
    setting, scheme = fitting.setting, replace(row.scheme, llr=fitting.setting.source.llr)
    error = setting.estimate(scheme)
    is_flawless = scheme.lossless and setting.is_zero_without_faults
    fault_free = 0.0 if is_flawless else setting.estimate(scheme, faults=CellFaults()).value
    if row.is_recorded:
        return _with_origin(fitting, row.scheme), error, fault_free
    lost = None if scheme.lossless else fault_free
    scheme = _with_origin(
        fitting,
        replace(scheme, cost=Score(name=setting.cost.name, value=error.value, fault_free=lost)),
        source=dict(setting.source.origin),
        faults=setting.faults_of(scheme).record(),
        seed=fitting.seed,
        effort=fitting.effort,
        scheme=row.key,
    )
    return scheme, error, fault_free


def _with_origin(fitting: Fitting, scheme: Scheme, /, **facts: object) -> Scheme:
    """The decoder behind a memory of LLRs is recorded too, so that a later build makes that one."""
    decoder = cost_record(fitting.error_rate) if fitting.error_rate else {}
    return replace(scheme, origin={**scheme.origin, **facts, **decoder})
