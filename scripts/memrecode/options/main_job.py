"""The options that `compare` and `run` share, and the job that they describe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from memrecode.job.comparison import priced_contest
from memrecode.job.job import Job, Search, usual_eps
from memrecode.model.data.source import Source
from memrecode.model.decision.budget import Budget
from memrecode.model.decision.comparison import Found
from memrecode.model.decision.study import Study, check_aim, make_study
from memrecode.model.decision.voltage import EnergyModel
from memrecode.model.files.chips.curve_file import read_curve_and_doubts
from memrecode.model.memory.description import word_count
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, PAPER_EPS
from memrecode.model.support.errors import InputError
from memrecode.options.build import (
    build_options,
    output_folder_option,
    simulator_option,
    without_sizes,
)
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.decision import (
    DecisionOptions,
    budget_options,
    decision_options,
    energy_options,
)
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.job import load_job
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.memory import MemoryOptions, warn_of_lanes, wrapper_options
from memrecode.options.search import search_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.rtl.export.options import BuildOptions
from memrecode.terminal.output import Output


def main_job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command gets `simulator`, `folder`, and the arguments of `load_main_job`."""
    data = (
        fault_options,
        budget_options,
        wrapper_options,
        source_options,
        llr_options,
        cost_options,
    )
    rest = (search_options, build_options, simulator_option, decision_options, energy_options)
    for options in reversed((*data, *rest, output_folder_option)):
        command = options(command)
    return command


@dataclass(frozen=True, kw_only=True)
class MainJob:
    """All that the options name, read and checked."""

    job: Job
    search: Search
    build: BuildOptions
    further: dict[str, Source]
    curve: VoltageCurve | None
    budget: Budget
    decision: DecisionOptions
    energy: EnergyModel

    def study(self, output: Output, found: Found = lambda key, scheme: None) -> Study:
        fitting, decision = self.job.fitting(self.search, output.progress), self.decision
        return make_study(
            priced_contest(fitting, self.further, decision.synthesis, found),
            self.budget,
            decision.aim(),
            curve=self.curve,
            energy=self.energy,
        )


def load_main_job(
    output: Output,
    *,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    budget: Budget,
    rows: MemoryOptions,
    search: Search,
    build: BuildOptions,
    decision: DecisionOptions,
    energy: EnergyModel,
) -> MainJob:
    if decision.validate and not source.names_file:
        raise InputError("--validate names further samples; name the samples to fit before it")
    as_paper = not source.names_file and not llr.llr and not decision.exact
    if as_paper:
        delta = PAPER_CHANNEL.quantizer.delta if llr.delta is None else llr.delta
        llr = replace(llr, llr=True, snr=llr.snr or (PAPER_CHANNEL.snr_db,), delta=delta)
        search = replace(search, readback=search.readback or "paper")
    curve_file = decision.voltage_curve
    curve, doubts = read_curve_and_doubts(curve_file, source.text) if curve_file else (None, [])
    for doubt in doubts:
        output.warn(doubt)
    eps = PAPER_EPS if as_paper else usual_eps(curve)
    job = load_job(
        output,
        source,
        llr,
        faults if faults.given else replace(faults, eps=eps),
        cost,
        search=search,
        default_cost="msbe" if as_paper else "mse",
        memory=rows.memory(),
        exact=decision.exact,
    )
    job = replace(job, spare_rows=rows.spare_rows or 0)
    if not faults.given and not as_paper:
        output.say(f"        no faults were given, so these are those of --eps {eps:g}")
    check_aim(job.setting, decision.aim(), curve)
    warn_of_lanes(output, job.memory)
    if job.memory.row_bits:
        build = without_sizes(build)
    else:
        build = replace(build, depth=word_count(job.memory))
        if job.fault_map and (mapped := job.fault_map.depth) != build.depth:
            output.warn(
                f"the fault map has {mapped:,} words and the memory {build.depth:,}: "
                f"its hex file holds the faults of the first {min(mapped, build.depth):,}"
            )
    return MainJob(
        job=job,
        search=search,
        build=replace(build, code=cost.generators),
        further=_further_samples(output, job, source, decision.validate),
        curve=curve,
        budget=budget,
        decision=decision,
        energy=energy,
    )


def _further_samples(
    output: Output, job: Job, source: SourceOptions, paths: tuple[Path, ...]
) -> dict[str, Source]:
    """Each file, read as words of the same format and scale."""
    word, scale = job.source.word, job.samples.scale if job.samples else None
    like = partial(replace, source, pmf=None, bits=word.bits, format=word.format, scale=scale)
    return {str(path): like(samples=path).read(output).source for path in paths}
