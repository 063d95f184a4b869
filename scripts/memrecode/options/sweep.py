"""The options of an error-rate sweep, which `ber` and `board run` share."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.families.design_file import load_design
from memrecode.model.families.tables.design import Design, tabulated
from memrecode.model.receiver.ber.mappings import mapping_points
from memrecode.model.receiver.ber.point import Point, PointSearch
from memrecode.model.receiver.ber.sweep import DEFAULT_FRAME_ERRORS, DEFAULT_MAX_BITS, check_limits
from memrecode.model.receiver.link.chain import USUAL_FRAME_BITS, Link
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.mappings.named import MAPPINGS, OWN_DELTA, PAPER_CHANNEL
from memrecode.model.schemes.scheme import Scheme, check_word_scheme
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_writable
from memrecode.options.code import generators_option
from memrecode.options.faults import FaultOptions, fault_options, fault_sweep_options
from memrecode.options.group import Topic, option, option_group
from memrecode.options.numbers import Count, Delta, SnrList
from memrecode.terminal.output import Output

_PAPER_DELTA, _PAPER_REP_DELTA = PAPER_CHANNEL.quantizer.delta, 0.2

RESULT_FILES = ("ber.csv", "ber.json", "ber.png")


@dataclass(frozen=True)
class SweepOptions:
    code: str
    generators: ConvolutionalCode
    snr: tuple[float, ...]
    faults: FaultOptions
    mapping: str
    delta: float | str | None
    bits: int
    fraction_bits: int
    frame_bits: int
    frame_errors: int
    max_bits: int
    seed: int
    folder: Path | None

    def __post_init__(self) -> None:
        # Whatever is wrong is said before the search for tables, which can be long.
        check_limits(self.frame_errors, self.max_bits, self.seed)
        if self.folder:
            check_writable(self.folder, folder=True, names=RESULT_FILES)
        if self.code != "conv" and self.generators != UMTS_HALF_RATE:
            raise InputError(
                f"--code {self.code} has no generators or frame format; leave out one of the two"
            )
        for flag, given in {"--flip": self.faults.flip, "--late": self.faults.late}.items():
            if self.faults.fault_map and given:
                raise InputError(
                    f"a sweep on --fault-map has only that map's faults; leave out {flag}"
                )

    def link(self, output: Output) -> Link:
        designs = self.schemes().values()
        cells = max(design.cells if design else self._quantizer.bits for design in designs)
        code = self.generators if self.code == "conv" else self.code
        return Link(
            code=code, faults=self.faults.to_inject(output, cells), frame_bits=self.frame_bits
        )

    def points(
        self, output: Output, link: Link, jobs: int | None, *, as_tables: bool = False
    ) -> list[Point | PointSearch]:
        designs = self.designs() if as_tables else self.schemes()
        self._warn_of_delta(output, designs)
        return mapping_points(
            link,
            designs,
            self.snr,
            self._quantizer,
            choose_delta=self.delta == "auto",
            jobs=jobs,
            progress=output.progress,
        )

    def _warn_of_delta(self, output: Output, designs: Mapping[str, Scheme | None]) -> None:
        is_used = any(design is None and name not in OWN_DELTA for name, design in designs.items())
        if isinstance(self.delta, float) and not is_used:
            output.warn(
                "--delta has no effect, since best, verified and design files bring their own δ"
            )
        elif self.delta is None and is_used and self.bits - self.fraction_bits > Quantizer.bits:
            output.warn(
                f"δ = {self._quantizer.delta:g} is meant for {Quantizer.bits} bits, and leaves "
                f"much of the range of {self.bits} unused; give a larger --delta, or auto"
            )

    @property
    def _quantizer(self) -> Quantizer:
        usual = _PAPER_REP_DELTA if self.code == "rep" else _PAPER_DELTA
        delta = self.delta if isinstance(self.delta, float) else usual
        return Quantizer(bits=self.bits, delta=delta, fraction_bits=self.fraction_bits)

    def designs(self) -> dict[str, Design | None]:
        """`schemes` as pairs of tables, which is what a board's receiver can be loaded with."""
        schemes = self.schemes()
        for name, scheme in schemes.items():
            if scheme.writes != "blind" if scheme else name == "verified":
                raise InputError(
                    f"the receiver on a board writes blindly, so it cannot run {name}; "
                    "simulate that with memrecode ber"
                )
        return {name: tabulated(scheme) if scheme else None for name, scheme in schemes.items()}

    def schemes(self) -> dict[str, Scheme | None]:
        """By the name of each curve: its file's design, or None for one of `MAPPINGS`."""
        # Unlike Path's methods, these take a list that is too long to be a file's name.
        whole_file = os.path.isfile(self.mapping)  # noqa: PTH113
        designs: dict[str, Scheme | None] = {}
        for name in [self.mapping] if whole_file else map(str.strip, self.mapping.split(",")):
            if name in MAPPINGS:
                designs[name] = None
            elif os.path.exists(name):  # noqa: PTH110
                check_word_scheme(design := load_design(name), "--mapping")
                designs[name if name.isprintable() else ascii(name)] = design
            else:
                raise InputError(
                    f"--mapping takes {', '.join(MAPPINGS)} or design files; {name!r} is neither"
                )
        return designs


_OWN_OPTIONS = (
    option(
        "--code",
        type=click.Choice(["conv", "rep", "none"]),
        default="conv",
        help="Send the bits with a convolutional code and decode them with a Viterbi decoder "
        "(conv), send them twice and combine the copies (rep), or use no code (none).",
    ),
    generators_option,
    option(
        "--snr",
        type=SnrList(),
        default="3:6:1",
        metavar="DB",
        help="Measure at these signal-to-noise ratios, 1/σ² in dB. Give a list as in 4,5, or a "
        "range FIRST:LAST:STEP.",
    ),
    option(
        "--mapping",
        default="twos",
        metavar="LIST",
        help="Measure a curve for each of these ways to store the log-likelihood ratios, with "
        "commas between. twos and sign-magnitude are the usual number formats. mi, rep and msbe "
        "are the paper's tables for the cost of that name. best is the tables with the lowest "
        "error rate, and verified a scheme that reads each write back. Any other entry names a "
        "design file.",
    ),
    Topic.LLR.option(
        "--delta",
        type=Delta(),
        metavar="D|auto",
        help="Set the quantizer's scale δ, which multiplies each LLR before it is rounded. The "
        "mappings best and verified, and design files, bring their own. "
        f"[default: {_PAPER_DELTA}, and {_PAPER_REP_DELTA} for --code rep]",
    ),
    Topic.LLR.option(
        "--bits",
        default=Quantizer.bits,
        help="An LLR has this many bits.",
    ),
    Topic.LLR.option(
        "--fraction-bits",
        default=0,
        help="This many of an LLR's bits lie after the binary point.",
    ),
    Topic.SIMULATION.option(
        "--frame-bits",
        type=Count(),
        default=USUAL_FRAME_BITS,
        help="A frame carries this many bits of data.",
    ),
    Topic.SIMULATION.option(
        "--frame-errors",
        type=Count(),
        default=DEFAULT_FRAME_ERRORS,
        help="Finish a point of a curve once this many of its frames had errors.",
    ),
    Topic.SIMULATION.option(
        "--max-bits",
        type=Count(),
        default=DEFAULT_MAX_BITS,
        help="Finish a point of a curve after this many bits, even if it has too few errors. "
        f"[default: {DEFAULT_MAX_BITS:.0e}]",
    ),
    option(
        "--seed",
        default=0,
        help="Draw the data, the noise and the faults from this seed.",
    ),
    option(
        "-o",
        "--output",
        "folder",
        type=Path,
        metavar="DIR",
        help="Write the results to this folder as CSV, JSON and a plot. A sweep continues from the "
        "counts that it finds there.",
    ),
)


def sweep_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which gets them as `SweepOptions` in the argument `options`."""
    return fault_options(option_group("options", SweepOptions, *_OWN_OPTIONS)(command))


def rate_sweep_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same with a list for --eps. The argument `sweeps` has `SweepOptions` for each rate."""
    at_each_rate = option_group("sweeps", SweepOptions, *_OWN_OPTIONS, swept="faults")
    return fault_sweep_options(at_each_rate(command))
