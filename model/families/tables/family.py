"""The family of recoding tables: the conventional formats, and tables of several sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.costs.layout import DEFAULT_TABLE_BITS, MAX_LABEL_BITS, Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.smoothing import smoothed
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat, number_format
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.ladder import climb
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.schemes.error import Estimate
from memrecode.model.schemes.family import Candidate, Family, Fitting, Followed, is_worth_more_logic
from memrecode.model.schemes.scheme import Score
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.errors import InputError

FORMAT_TITLES = {"twos": "two's complement", "sign-magnitude": "sign-magnitude", "gray": "Gray"}
ASKED, REDUNDANT = "ours", "spare-cell"
"""The keys of the tables that the user asked for, and of the same with a redundant cell."""

SMOOTHINGS = (0.0, 1 / 128, 1 / 32, 1 / 8)
"""How far each sample is spread, as a share of the word's range."""

_WIDTHS = (3, 4, 5, 6, 8)
_SIDE_EFFORT = 0.25
_FOLD_SWEEPS, _FINAL_SWEEPS = 100, 1000
_CAVEAT = "Its gain rests on this histogram, and data of another shape can lose by it."


@dataclass(frozen=True)
class TableOptions:
    """The tables that the user asked for. They are `found` already if δ was chosen with them."""

    table_bits: int | None = None
    label_bits: int | None = None
    readback: str = "lossless"
    found: Design | None = None

    def layout(self, word: WordFormat) -> Layout:
        return Layout.of(word, self.table_bits, self.label_bits)

    def conventional(self, name: str, setting: Setting) -> Design:
        """A number format. It keeps the redundant cells only if a cross-over matrix needs them."""
        layout, paper = self.layout(setting.source.word), self.readback == "paper"
        if setting.has_rates:
            layout = replace(layout, label_bits=layout.table_bits)
        return baseline_design(name, layout, llr=setting.source.llr, paper_readback=paper)

    def reference(self, setting: Setting) -> Design | None:
        """The plain format, where the paper's read-back rule or idle cells make it differ."""
        plain = self.conventional("plain", setting)
        return plain if self.readback == "paper" or plain.cells > plain.word.bits else None


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """The rows up to "spare-cell" are fitted to all the samples, and the others generalise."""
    options, has_rates = fitting.option(TableOptions), fitting.setting.has_rates
    for name, title in FORMAT_TITLES.items():
        if name != number_format(fitting.word):
            tables = options.conventional(name, fitting.setting)
            yield Candidate(name, title, tables, followed=Followed.OVER_RATES)
    layout, source = options.layout(fitting.word), fitting.setting.source
    design = options.found or _search(fitting, source, layout, options.readback, 1)
    yield _asked(fitting, design)
    if has_rates and layout.label_bits < MAX_LABEL_BITS:
        yield _redundant_cell(fitting, design)
    plain = _tables(options.conventional("plain", fitting.setting))
    for redundant in range(1 + has_rates):
        errors: dict[int, float] = {}
        for readback in ("lossless", "optimal"):
            for width, row in _by_width(fitting.for_goal, redundant, readback):
                # It must beat all that are no wider, unless they are lossy and it is not.
                error = (row.validated or Estimate(fitting.for_goal.error(row.scheme))).value
                least = min((e for w, e in errors.items() if w <= width), default=None)
                listed = [plain, *(_tables(each.scheme) for each in fitting.found)]
                is_new = _tables(row.scheme) not in listed
                if is_new and (least is None or is_worth_more_logic(error, least)):
                    yield row
                errors[width] = min(error, errors.get(width, error))


def _own_row(key: str, title: str, design: Design) -> Candidate:
    return Candidate(key, title, design, caveat=_CAVEAT, followed=Followed.ALWAYS, is_recorded=True)


def _asked(fitting: Fitting, design: Design) -> Candidate:
    row, samples = _own_row(ASKED, "our tables", design), fitting.samples
    if not samples or not samples.training:
        return row
    refitted = _search(fitting, samples.training, design.layout, design.readback)
    return replace(row, validated=_unsmoothed(fitting, design), refitted=refitted)


def _redundant_cell(fitting: Fitting, design: Design) -> Candidate:
    """Never worse than the design itself with the redundant cell ignored."""
    setting = fitting.setting
    layout = replace(design.layout, label_bits=design.layout.label_bits + 1)
    found = _search(fitting, setting.source, layout, design.readback)
    ignoring = replace(found, encode=design.encode, decode=np.tile(design.decode, 2).tolist())
    value = setting.estimate(ignoring).value
    assert found.cost is not None and design.cost is not None
    if found.cost.value > value:
        score = Score(name=found.cost.name, value=value, fault_free=design.cost.fault_free)
        found = replace(ignoring, cost=score)
    row = _own_row(REDUNDANT, "our tables + 1 cell", found)
    if not fitting.folds:
        return row
    again = _climb(fitting, fitting.training, layout, design.readback, _FINAL_SWEEPS)[-1]
    return replace(row, validated=_unsmoothed(fitting, found), refitted=again)


def _unsmoothed(fitting: Fitting, like: Design) -> Estimate | None:
    return fitting.validated(lambda rest: _climb(fitting, rest, like.layout, like.readback)[-1])


def _by_width(fitting: Fitting, redundant: int, readback: str) -> Iterator[tuple[int, Candidate]]:
    """With samples, each width gets the smoothing that does best on the folds left out."""
    word, is_lossy = fitting.word, readback == "optimal"
    widest = min(word.bits, DEFAULT_TABLE_BITS)
    widths = [
        w for w in sorted({*_WIDTHS, widest}) if w <= widest and _allows(fitting, w, redundant)
    ]
    if not widths:
        return

    def row(design: Design, validated: Estimate | None = None) -> tuple[int, Candidate]:
        width = design.layout.table_bits
        key = f"tables-{width}{'-lossy' * is_lossy}{'-spare' * redundant}"
        title = f"{'lossy ' * (not design.lossless)}{width}-bit tables{' + 1 cell' * redundant}"
        return width, Candidate(key, title, design, validated, caveat=_CAVEAT)

    if not fitting.folds:
        for width in widths:
            layout = Layout(word, width, width + redundant)
            yield row(_search(fitting, fitting.setting.source, layout, readback, _SIDE_EFFORT / 4))
        return

    def ladder(source: Source, smoothing: float, sweeps: int) -> dict[int, Design]:
        layout = Layout(word, widths[-1], widths[-1] + redundant)
        # Fewer sweeps save little time, and the folds' poor tables would count against the row.
        enough = replace(fitting, effort=max(fitting.effort, _FOLD_SWEEPS / sweeps))
        designs = _climb(enough, smoothed(source, smoothing), layout, readback, sweeps)
        return {design.layout.table_bits: design for design in designs}

    scores = {}
    for smoothing in SMOOTHINGS:
        fits = [ladder(fold.rest, smoothing, _FOLD_SWEEPS) for fold in fitting.folds]
        scores[smoothing] = {w: fitting.cross_validated([fit[w] for fit in fits]) for w in widths}
    chosen = {w: min(SMOOTHINGS, key=lambda each: scores[each][w].value) for w in widths}
    final = {s: ladder(fitting.training, s, _FINAL_SWEEPS) for s in sorted({*chosen.values()})}
    for width, smoothing in chosen.items():
        design = replace(final[smoothing][width], origin={"smoothing": smoothing})
        yield row(design, scores[smoothing][width])


def _allows(fitting: Fitting, width: int, redundant: int) -> bool:
    """Some data, faults and costs need tables over the whole word."""
    setting, layout = fitting.setting, Layout(fitting.word, width, width + redundant)
    try:
        problem = Problem(fitting.training, setting.faults_for(layout.cells), layout)
        setting.cost.objective(problem)
    except InputError:
        return False
    return True


def _climb(
    fitting: Fitting, source: Source, layout: Layout, readback: str, sweeps: int = _FOLD_SWEEPS
) -> list[Design]:
    setting = fitting.setting
    problem = Problem(source, setting.faults_for(layout.cells), layout)
    return climb(problem, setting.cost, readback, int(sweeps * fitting.effort) + 1, fitting.seed)


def _search(
    fitting: Fitting, source: Source, layout: Layout, readback: str, effort: float = _SIDE_EFFORT
) -> Design:
    return optimize(
        source,
        fitting.setting.faults_for(layout.cells),
        fitting.setting.cost,
        table_bits=layout.table_bits,
        label_bits=layout.label_bits,
        readback=readback,
        effort=fitting.effort * effort,
        seed=fitting.seed,
        jobs=fitting.jobs,
        progress=lambda _, share: fitting.progress("Searching tables", share),
    )


def _tables(scheme: object) -> object:
    return (scheme.encode, scheme.decode) if isinstance(scheme, Design) else None


FAMILY = Family("tables", Design, propose, (*FORMAT_TITLES, ASKED, REDUNDANT, Design.kind))
