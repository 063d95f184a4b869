"""The options that say how the memory fails."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from memrecode.job.job import sized, word_rates
from memrecode.model.data.words import WordFormat
from memrecode.model.families.catalog import unmapped_spares
from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.files.samples.matrix import read_matrix
from memrecode.model.files.text.file import TextOptions
from memrecode.model.memory.description import Memory, row_count
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.memory.resizing import fitted, resized_map
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.options.group import Topic, option, option_group
from memrecode.options.numbers import RateList
from memrecode.terminal.output import Output


@dataclass(frozen=True)
class FaultOptions:
    eps: float | None = None
    stuck0: tuple[float, ...] | None = None
    stuck1: tuple[float, ...] | None = None
    flip: tuple[float, ...] | None = None
    channel: Path | None = None
    fault_map: Path | None = None
    late: float | None = None

    def __post_init__(self) -> None:
        stuck = {
            "--eps": self.eps,
            "--stuck0/--stuck1": self.stuck0 or self.stuck1,
            "--fault-map": self.fault_map,
        }
        for exclusive in (
            stuck | {"--channel": self.channel},
            {"--flip": self.flip, "--channel": self.channel},
            {"--late": self.late, "--channel": self.channel},
        ):
            given = [name for name, value in exclusive.items() if value is not None]
            if len(given) > 1:
                raise InputError(f"{' and '.join(given)} describe the same faults; give only one")
        # A bad rate is refused before any large file is read.
        self._given_rates()

    @property
    def given(self) -> bool:
        return self != FaultOptions(late=self.late)

    def require(self) -> None:
        if not self.given:
            raise InputError(
                "no faults were given; use --eps, --stuck0, --stuck1, --flip, --channel or "
                "--fault-map"
            )

    def load(
        self,
        output: Output,
        cells: int,
        text: TextOptions | None = None,
        depth: int | None = None,
        *,
        bits: int | None = None,
    ) -> tuple[Faults, FaultMap | None]:
        """The faults of a stored word of `cells` cells, and the map that they come from, if any.

        With no option given there are no faults. `depth` serves a map that does not state its own.
        A list of rates may leave out the cells beyond the word's `bits`.
        """
        if self.channel:
            return ChannelFaults(read_matrix(self.channel, text)), None
        rates = fitted(self._given_rates(), bits or cells, cells)
        if not self.fault_map:
            return rates, None
        fault_map = read_fault_map(output, self.fault_map, cells, text, depth)
        if fault_map.width != cells:
            outcome = (
                "the others get its mean rates"
                if fault_map.width < cells
                else "only the lowest count"
            )
            output.warn(
                f"the fault map has {fault_map.width} columns and a stored word {cells}: {outcome}"
            )
        _warn_of_one_polarity(output, fault_map)
        return replace(fault_map.estimates(cells), flip=rates.flip, late=rates.late), fault_map

    def of_rows(
        self, output: Output, memory: Memory, word: WordFormat, cells: int, text: TextOptions
    ) -> tuple[Faults, FaultMap | None]:
        """As `load` with a map of whole rows, whose lanes all count towards a word's rates."""
        assert self.fault_map and memory.row_bits
        rows = row_count(memory, word) if memory.rows or memory.depth else None
        fault_map = read_fault_map(output, self.fault_map, memory.row_bits, text, rows)
        _warn_of_one_polarity(output, fault_map)
        stuck = word_rates(fault_map, sized(memory, word, fault_map), word, cells)
        rates = fitted(self._given_rates(), word.bits, cells)
        return replace(stuck, flip=rates.flip, late=rates.late), fault_map

    def to_inject(self, output: Output, cells: int, bits: int | None = None) -> Faults | FaultMap:
        """For a simulation: a map's very cells, as far as a stored word has them, or else rates."""
        rates, fault_map = self.load(output, cells, bits=bits)
        return _lowest_columns(fault_map, cells) if fault_map else rates

    def of_one_chip(
        self, output: Output, scheme: Scheme, text: TextOptions, rows: int | None
    ) -> tuple[Faults, FaultMap | None]:
        """A map's very cells, as far as the scheme has them, and the rates of all others."""
        if self.channel:
            return self.load(output, scheme.cells, text)
        rates = scheme.fitted(self._given_rates())
        if not self.fault_map:
            return rates, None
        fault_map = read_chip_map(output, self.fault_map, scheme, text, rows)
        if scheme.lanes * scheme.word.bits <= fault_map.width < scheme.cells and scheme.has_rows:
            output.warn(
                f"the fault map has {fault_map.width} columns and a stored row {scheme.cells}: the "
                "stuck cells of the others are drawn from --seed, at its mean rates"
            )
        if len(fault_map.measured) == 1:
            output.warn(f"the map shows only cells stuck at {fault_map.measured[0]}")
        return rates, cut_to(output, fault_map, scheme)

    def _given_rates(self) -> CellFaults:
        stuck = CellFaults(stuck0=self.stuck0 or 0.0, stuck1=self.stuck1 or 0.0)
        if self.eps is not None:
            stuck = CellFaults.stuck_at(self.eps)
        return replace(stuck, flip=self.flip or 0.0, late=self.late or 0.0)


def read_fault_map(
    output: Output, path: Path, cells: int, text: TextOptions | None, depth: int | None = None
) -> FaultMap:
    """`cells` and `depth` serve a map that does not state its size."""
    fault_map = load_fault_map(path, depth=depth, width=cells, **vars(text or TextOptions()))
    count = len(fault_map.cells)
    output.say(
        f"Map     {path}: {count:,} stuck cell{'s' * (count != 1)} in "
        f"{fault_map.depth:,} words of {fault_map.width} bits"
    )
    return fault_map


def _warn_of_one_polarity(output: Output, fault_map: FaultMap) -> None:
    if len(fault_map.measured) == 1:
        (seen,) = fault_map.measured
        output.warn(f"the map shows only cells stuck at {seen}; as many are assumed at {1 - seen}")


def read_chip_map(
    output: Output, path: Path, scheme: Scheme, text: TextOptions, rows: int | None
) -> FaultMap:
    """The map of a memory that holds `scheme`, and has that many `rows` if they are known."""
    fault_map = read_fault_map(output, path, scheme.cells, text, rows and rows + scheme.spares)
    if rows and fault_map.depth < rows:
        raise InputError(
            f"the fault map has {fault_map.depth:,} rows and the memory {rows:,}; give the map of "
            "the whole memory, or another --rows"
        )
    if doubt := unmapped_spares(scheme, fault_map):
        output.warn(doubt)
    return fault_map


def cut_to(output: Output, fault_map: FaultMap, scheme: Scheme) -> FaultMap:
    if fault_map.width > scheme.cells:
        output.warn(
            f"a stored {'row' if scheme.has_rows else 'word'} takes the lowest {scheme.cells} of "
            f"the map's {fault_map.width} columns"
        )
    return _lowest_columns(fault_map, scheme.cells)


def _lowest_columns(fault_map: FaultMap, cells: int) -> FaultMap:
    return resized_map(fault_map, fault_map.depth, min(fault_map.width, cells))


def describe_faults(faults: Faults) -> str:
    if isinstance(faults, ChannelFaults):
        return f"a cross-over matrix for {faults.columns}-bit labels"
    kinds = {"stuck at 0": faults.stuck0, "stuck at 1": faults.stuck1, "flipping": faults.flip}
    parts = []
    for kind, rates in kinds.items():
        low, high = 100 * np.min(rates), 100 * np.max(rates)
        if high:
            parts.append(
                f"{low:.3g}% {kind}" if low == high else f"{low:.3g}% to {high:.3g}% {kind}"
            )
    if parts and faults.late:
        parts.append(f"{100 * faults.late:.3g}% of the stuck ones only after the write")
    return f"cells {', '.join(parts)}" if parts else "none"


class _Rates(click.ParamType):
    name = "p[,p…]"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        try:
            return tuple(float(part) for part in str(value).split(","))
        except ValueError:
            self.fail(f"{value!r} is not a rate such as 0.01, or a list of them.", param, ctx)


_EPS_HELP = "This share of the cells is stuck, half at 0 and half at 1. For 1%, give 0.01."
_BESIDE_EPS = (
    option(
        "--fault-map",
        type=Path,
        help="Take the faults from this list of one chip's stuck cells, which `memrecode faults` "
        "makes from memory dumps.",
    ),
    Topic.FAULTS.option(
        "--stuck0",
        type=_Rates(),
        help="This share of the cells is stuck at 0. A list gives a share for each bit of the "
        "stored word, from bit 0 up.",
    ),
    Topic.FAULTS.option(
        "--stuck1",
        type=_Rates(),
        help="This share of the cells is stuck at 1. It may be a list, as for --stuck0.",
    ),
    Topic.FAULTS.option(
        "--flip",
        type=_Rates(),
        help="A cell that is not stuck reads wrongly with this probability, anew in each read. "
        "It may be a list, as for --stuck0.",
    ),
    Topic.FAULTS.option(
        "--late",
        type=float,
        metavar="SHARE",
        help="This share of the stuck cells fails only after the write, so that no write can avoid "
        "them.",
    ),
    Topic.FAULTS.option(
        "--channel",
        type=Path,
        help="Take the faults from a matrix of probabilities. The file has a row for each stored "
        "bit pattern and a column for each pattern that may be read.",
    ),
)

fault_options = option_group(
    "faults",
    FaultOptions,
    option("--eps", type=float, metavar="E", help=_EPS_HELP),
    *_BESIDE_EPS,
)

fault_sweep_options = option_group(
    "faults",
    FaultOptions,
    option(
        "--eps",
        type=RateList(),
        metavar="E[,E…]",
        help=f"{_EPS_HELP} To sweep it, give a list or a logarithmic range FIRST:LAST[:COUNT].",
    ),
    *_BESIDE_EPS,
    swept="eps",
)
"""The command gets a list, with `FaultOptions` for each rate in the order given."""
