"""From the options of `run`, `optimize` and `evaluate` to data, faults and a cost."""

from pathlib import Path

from memrecode.job.job import MAX_EXACT_BITS, Job, Search, any_words, sized
from memrecode.model.costs.outliers import FloatError
from memrecode.model.data.source import Source
from memrecode.model.families.design_file import save_design
from memrecode.model.memory.description import Memory, word_count
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.options.cost import CostOptions
from memrecode.options.faults import FaultOptions, describe_faults
from memrecode.options.llr import LlrOptions
from memrecode.options.source import SourceOptions
from memrecode.terminal.output import Output


def load_job(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    *,
    search: Search | None = None,
    cells: int | None = None,
    default_cost: str = "mse",
    memory: Memory | None = None,
    exact: bool = False,
) -> Job:
    """Read all that the options name, and tell the user what it was.

    The faults are for a word of `cells` cells, or else for the tables of `search`.
    """
    faults.require()
    # The usual costs compare written and read words, so they cannot judge a quantizer.
    default_cost = UnionBound.name if llr.delta == "auto" else default_cost
    chosen_cost = cost.load(source.text, "mse" if default_cost == FloatError.name else default_cost)
    if llr.llr:
        data, samples = _llr_source(output, source, llr), None
    elif llr != LlrOptions():
        raise InputError("--snr, --delta and --fraction-bits describe LLRs; add --llr or drop them")
    elif exact and not source.names_file:
        if (source.bits or 0) > MAX_EXACT_BITS or source.format:
            raise InputError(
                f"without samples, the word of --exact is unsigned and has up to {MAX_EXACT_BITS} "
                "bits; drop --bits and --format, and give the memory's width as --row-bits"
            )
        data, samples = any_words(8 if source.bits is None else source.bits), None
        output.say(f"Data    any {data.word.bits}-bit words, which must read back exactly")
    else:
        samples = source.read(output)
        data = samples.source
    if not (data.word.is_integer or cost.cost or cost.distortion):
        chosen_cost = FloatError.of(data)
    cells = cells or (search or Search()).cells(data)
    memory = memory or Memory()
    if memory.row_bits and faults.fault_map:
        model, fault_map = faults.of_rows(output, memory, data.word, cells, source.text)
    else:
        depth = (
            word_count(memory) if not memory.row_bits and (memory.depth or memory.rows) else None
        )
        model, fault_map = faults.load(output, cells, source.text, depth, bits=data.word.bits)
    output.say(f"Faults  {describe_faults(model)}")
    return Job(
        source=data,
        samples=samples,
        faults=model,
        fault_map=fault_map,
        cost=chosen_cost,
        cells=cells,
        code=cost.generators,
        snrs_db=llr.snr or (),
        memory=sized(memory, data.word, fault_map),
        exact=exact,
        choose_delta=llr.delta == "auto",
    )


def rescue_design(output: Output, design: Scheme, destination: Path) -> None:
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
