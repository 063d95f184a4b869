"""Comparing every way to store some data, and recommending one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from memrecode.job.job import Job, Search, any_words, sized, word_rates
from memrecode.job.rows import comparison_rows, named_rows
from memrecode.model.costs.cost import Cost, check_cost
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.data.source import Source
from memrecode.model.decision.aim import stated_aim
from memrecode.model.decision.budget import Budget
from memrecode.model.decision.comparison import Contest, Found, hold_contest
from memrecode.model.decision.study import make_study
from memrecode.model.decision.voltage import EnergyModel
from memrecode.model.files.samples.samples import Samples
from memrecode.model.memory.description import Memory, row_count
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import Faults
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.receiver.costs.llr import BranchMetricError
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode, check_code
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError, check_number, check_type
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.synth.logic import LogicMeter

__all__ = ["Comparison", "Verdict", "compare"]


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What to build within a budget. `Comparison.recommend` returns one, and `str()` says it all.

    Attributes:
        key: The recommendation's name in the comparison's rows.
        scheme: The recommendation itself, ready for `build`.
        headline: What to build, in one sentence.
        reasons: What it gains and costs, and what more would buy.
        warnings: What may make the gain smaller than it seems.
        meets_target: False if nothing in the budget meets the stated yield. The headline then
            names what would, and plain storage stands in for the recommendation.
        volts: With a voltage curve, the lowest supply at which it meets the yield target, if any.
        rows: As `Comparison.rows`, but for this budget.
    """

    key: str
    scheme: Scheme = field(repr=False)
    headline: str
    reasons: list[str]
    warnings: list[str]
    meets_target: bool
    volts: float | None
    rows: list[dict[str, Any]] = field(repr=False)

    def __str__(self) -> str:
        lines = [f"- {reason}" for reason in self.reasons]
        return "\n".join([self.headline, *lines, *(f"Warning: {each}" for each in self.warnings)])


class Comparison:
    """Every scheme that `compare` found, scored alike. Any number of budgets can be tried on it."""

    _contest: Contest
    _data: str

    def __init__(self) -> None:
        raise InputError("a comparison is made by compare(samples, faults)")

    @property
    def schemes(self) -> dict[str, Scheme]:
        """Each scheme by its key, plain storage first."""
        return {entry.key: entry.scheme for entry in self._contest.entries}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each scheme, with the columns of comparison.csv, for `Budget()`."""
        return self.recommend().rows

    def recommend(
        self,
        budget: Budget | None = None,
        *,
        yield_target: float | None = None,
        yield_share: float | None = None,
        goal: str | None = None,
        curve: VoltageCurve | None = None,
        energy: EnergyModel | None = None,
    ) -> Verdict:
        """Choose the best scheme within a budget. Nothing is searched for again.

        Args:
            budget: The limits on the choice. None stands for `Budget()`.
            yield_target: A chip is good if its error is at most this. The default is the mean
                error of plain storage.
            yield_share: The share of chips that must be good. The default is 0.99.
            goal: What is to be least: "error", "voltage", "energy" or "area". With a target or an
                exact memory and a `curve` it is "voltage", with an exact memory alone "area", and
                otherwise "error". Any of these three arguments makes the yield a requirement.
            curve: With it, each scheme gets its lowest supply voltage and its energy there.
            energy: How that energy is estimated. None stands for `EnergyModel()`.

        Returns:
            The verdict.

        Raises:
            InputError: If an argument is of the wrong kind, or a curve has no stuck cells to scale.
        """
        check_type("budget", budget, Budget | None, "a Budget, such as Budget(max_area=10)")
        check_type("curve", curve, VoltageCurve | None, "a VoltageCurve, from read_voltage_curve")
        check_type("energy", energy, EnergyModel | None, "an EnergyModel")
        if yield_target is not None:
            check_number("yield_target", yield_target, -math.inf, math.inf)
        exact = self._contest.fitting.setting.exact
        aim = stated_aim(
            goal=goal, share=yield_share, target=yield_target, exact=exact, has_curve=bool(curve)
        )
        study = make_study(self._contest, budget or Budget(), aim, curve=curve, energy=energy)
        choice = study.verdict.recommended
        return Verdict(
            key=choice.key,
            scheme=choice.scheme,
            headline=study.verdict.headline,
            reasons=study.verdict.reasons,
            warnings=study.verdict.warnings,
            meets_target=study.market.aim.meets(choice),
            volts=study.supplies[choice.key].volts if curve else None,
            rows=named_rows(study, comparison_rows(study), self._data),
        )


def compare(
    samples: Samples | Source | None,
    faults: Faults | FaultMap,
    cost: Cost | None = None,
    *,
    memory: Memory | None = None,
    exact: bool = False,
    spare_rows: int = 0,
    validate: Mapping[str, Samples | Source] | None = None,
    synthesis: bool = True,
    code: ConvolutionalCode | None = None,
    table_bits: int | None = None,
    label_bits: int | None = None,
    readback: str = "lossless",
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Search every family of schemes for this data and these faults, and score them alike.

    Args:
        samples: The data, from `read_samples`. A bare histogram serves too, but then no scheme
            can be judged on samples that its search did not see. With `exact`, None stands for
            any bytes.
        faults: The fault rates of the cells, their cross-over matrix, or a chip's fault map.
        cost: What to minimize. The default is the mean squared error, which for floats counts
            outliers apart.
        memory: The memory to price the schemes for. With `row_bits`, the schemes are for whole
            rows. If it states no size, that of a fault map serves.
        exact: Whether a chip is good only if any contents read back unchanged.
        spare_rows: Allows repair with up to this many spare rows, in a memory with `row_bits`.
        validate: Further data by name, in the same words. A verdict warns if its gain does not
            carry over to them.
        synthesis: Whether to measure each scheme's logic. Without that, a budget limits only cells.
        code: For log-likelihood ratios, the code of the decoder behind the memory. The default
            is that of the cost, or else `UMTS_HALF_RATE`.
        table_bits, label_bits, readback: As in `optimize`, for the row "ours".
        effort: Scales the work of the search.
        seed: The seed of the randomized search.
        jobs: The number of threads. The default is one for each core.
        progress: Called with a stage's name and the share of it that is done.

    Returns:
        The comparison, whose `recommend` chooses within a budget.

    Raises:
        InputError: If an argument is out of range, or the data, faults and cost do not fit.
        ToolError: If the synthesis fails.
    """
    check_type("exact", exact, bool, "True or False")
    source = any_words(8) if exact and samples is None else _source("samples", samples)
    check_type("faults", faults, Faults | FaultMap, "like CellFaults.stuck_at(0.01), or a FaultMap")
    check_type("memory", memory, Memory | None, "a Memory, such as Memory(depth=4096)")
    check_type("validate", validate, Mapping | None, "a dictionary of samples by name")
    check_type("progress", progress, Callable, "a function of a stage and a share")  # type: ignore[arg-type]
    check_cost(cost := usual_cost(source) if cost is None else cost)
    own_code = cost.code if isinstance(cost, BranchMetricError | UnionBound) else None
    check_code(code := code or own_code or UMTS_HALF_RATE)
    if own_code not in (None, code):
        raise InputError(f"the cost is for the code {own_code}, not {code}; give the same to both")
    further = {name: _source(f"validate[{name!r}]", v) for name, v in (validate or {}).items()}
    for name, other in further.items():
        if other.word != source.word:
            raise InputError(f"validate[{name!r}] has {other.word} words, not {source.word}")
    search = Search(
        table_bits=table_bits,
        label_bits=label_bits,
        readback=readback,
        effort=effort,
        seed=seed,
        jobs=jobs,
    )
    cells, fault_map = search.cells(source), faults if isinstance(faults, FaultMap) else None
    memory = sized(memory or Memory(), source.word, fault_map)
    job = Job(
        source=source,
        samples=samples if isinstance(samples, Samples) else None,
        faults=word_rates(faults, memory, source.word, cells)
        if isinstance(faults, FaultMap)
        else faults,
        fault_map=fault_map,
        cost=cost,
        cells=cells,
        code=code,
        memory=memory,
        exact=exact,
        spare_rows=spare_rows,
    )
    contest = priced_contest(job.fitting(search, progress), further, synthesis)
    # The caller's function may not outlive this call, or pickle.
    contest = replace(contest, fitting=replace(contest.fitting, progress=silent))
    made = object.__new__(Comparison)
    made._contest, made._data = contest, job.name
    return made


def priced_contest(
    fitting: Fitting,
    further: Mapping[str, Source],
    synthesis: bool,
    found: Found = lambda key, scheme: None,
) -> Contest:
    """`hold_contest`, with the logic measured."""
    if not synthesis:
        return hold_contest(fitting, further, found=found)

    def measure_early(key: str, scheme: Scheme) -> None:
        found(key, scheme)
        meter.add(key, scheme)

    def measure(schemes: Mapping[str, Scheme]) -> list[tuple[float, int]]:
        return [(each.area, each.logic_depth) for each in meter.figures(schemes)]

    with LogicMeter(row_count(fitting.setting.memory, fitting.word), fitting.progress) as meter:
        return hold_contest(fitting, further, measure, measure_early)


def _source(name: str, data: object) -> Source:
    check_type(name, data, Samples | Source, "what read_samples returns, or a Source")
    assert isinstance(data, Samples | Source)
    return data.source if isinstance(data, Samples) else data
