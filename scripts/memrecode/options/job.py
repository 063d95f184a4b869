"""From the options of `run`, `optimize` and `evaluate` to data, faults, a cost and a design."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import Layout, check_covers_llr
from memrecode.model.costs.outliers import FloatError
from memrecode.model.data.source import Source
from memrecode.model.families.design_file import save_design
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.optimize import SearchInterrupted, optimize
from memrecode.model.files.samples.samples import Samples
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import Faults
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.mappings.optimize import optimize_llr
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.errors import InputError
from memrecode.options.cost import CostOptions
from memrecode.options.faults import FaultOptions, describe_faults
from memrecode.options.llr import LlrOptions
from memrecode.options.source import SourceOptions
from memrecode.options.tables import TableOptions
from memrecode.terminal.output import Output


@dataclass(frozen=True)
class Job:
    """`samples` is None for LLRs. There, `source` is the middle SNR's until a design settles it."""

    source: Source
    samples: Samples | None
    llr: LlrOptions
    faults: Faults
    fault_map: FaultMap | None
    cost: Cost
    cells: int
    error_rate: Cost | None = None
    """For LLRs, that of the decoder behind the memory."""

    def source_for(self, design: Design) -> Source:
        """The data as `design` meets it: for LLRs, at the design's own SNR and δ."""
        return Source.from_llr(design.llr) if design.llr else self.source


def load_job(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    *,
    table_bits: int | None = None,
    label_bits: int | None = None,
    cells: int | None = None,
    default_cost: str = "mse",
    depth: int | None = None,
) -> Job:
    """Read all that the options name, and tell the user what it was.

    The faults are for a word of `cells` cells, or else for tables of the given sizes.
    """
    faults.require()
    # The usual costs compare written and read words, so they cannot judge a quantizer.
    default_cost = UnionBound.name if llr.delta == "auto" else default_cost
    chosen_cost = cost.load(source.text, "mse" if default_cost == FloatError.name else default_cost)
    if llr.llr:
        data, samples = _llr_source(output, source, llr), None
    elif llr != LlrOptions():
        raise InputError("--snr, --delta and --fraction-bits describe LLRs; add --llr or drop them")
    else:
        samples = source.read(output)
        data = samples.source
    if not (data.word.is_integer or cost.cost or cost.distortion):
        chosen_cost = FloatError.of(data)
    layout = Layout.of(data.word, table_bits, label_bits)
    if data.llr:
        check_covers_llr(layout)
    cells = cells or layout.cells
    model, fault_map = faults.load(output, cells, source.text, depth, bits=data.word.bits)
    output.say(f"Faults  {describe_faults(model)}")
    error_rate = UnionBound(cost.generators) if data.llr else None
    return Job(data, samples, llr, model, fault_map, chosen_cost, cells, error_rate)


def fitting_for(output: Output, job: Job, design: Design, tables: TableOptions) -> Fitting:
    """What the families search on, once the tables that the user asked for are known."""
    return Fitting(
        Setting(job.source_for(design), job.faults, design.cells, job.cost, job.fault_map),
        design,
        job.samples,
        effort=tables.effort,
        seed=tables.seed,
        jobs=tables.jobs,
        progress=output.progress,
        error_rate=job.error_rate,
    )


def find_design(output: Output, job: Job, tables: TableOptions, destination: Path) -> Design:
    """Search for the tables. Ctrl-C saves the best so far, beside any earlier `destination`."""
    options: dict[str, Any] = vars(tables) | {
        "readback": tables.readback or "lossless",
        "progress": output.progress,
    }
    try:
        if job.source.llr and job.llr.snr:
            quantizer, choose_delta = job.source.llr.quantizer, job.llr.delta == "auto"
            del options["table_bits"]  # An LLR's tables cover the whole word.
            return optimize_llr(
                job.llr.snr, quantizer, job.faults, job.cost, choose_delta=choose_delta, **options
            )
        return optimize(job.source, job.faults, job.cost, **options)
    except SearchInterrupted as interrupted:
        rescue_design(output, interrupted.design, destination)
        raise


def rescue_design(output: Output, design: Design, destination: Path) -> None:
    """Keep the tables of a job that was cut short, without replacing earlier ones."""
    if destination.exists():
        destination = destination.with_suffix(".interrupted.json")
    save_design(design, destination)
    output.warn(f"the best tables so far are in {destination}")


def _llr_source(output: Output, source: SourceOptions, llr: LlrOptions) -> Source:
    if source.names_file or source.scale is not None or source.format not in (None, "twos"):
        raise InputError(
            "--llr is the data itself, in two's complement; drop the file, --scale and --format"
        )
    channels = sorted(llr.channels(source.bits), key=lambda channel: channel.snr_db)
    snrs = ", ".join(f"{channel.snr_db:g}" for channel in channels)
    bits = channels[0].quantizer.bits
    output.say(f"Data    {bits}-bit LLRs at an SNR of {snrs} dB, δ = {llr.delta}")
    return Source.from_llr(channels[len(channels) // 2])
