"""A tester as the engine of an error-rate sweep."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

import numpy as np

from memrecode.boards.host.driver import Driver
from memrecode.model.families.tables.design import tabulated
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import ChannelFaults, Faults
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.engine import Batch
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.link.chain import Link
from memrecode.model.support.errors import InputError, ToolError, parameter
from memrecode.model.tester import reference
from memrecode.model.tester.config import (
    ChipSetup,
    MemorySetup,
    ReceiverParameters,
    Run,
    check_tester_code,
)

_FIRST_BATCH_BITS = 1 << 14
_SIMULATED_BATCH_BITS = 1 << 18
_BATCH_CLOCKS = 1 << 25


def run_of(batch: Batch, parameters: ReceiverParameters, *, redraw: bool = True) -> Run:
    """The run that counts `batch` on this tester. It is refused if it does not fit."""
    link, faults = batch.link, batch.link.faults
    if link.convolutional:
        check_tester_code(link.convolutional)
    if link.convolutional not in (None, parameters.code):
        raise InputError(
            f"the tester decodes the code {parameters.code}, not {link.code}; "
            f"give {parameter('generators', str(parameters.code))}, "
            "or flash one for the other code"
        )
    # One chip keeps its stuck cells through the whole sweep.
    entropy = [batch.key, batch.first_frame] if redraw else [batch.seed]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    run = Run(
        memory=MemorySetup(design=tabulated(batch.point.design), **vars(chip_setup(faults, seed))),
        channel=batch.point.channel,
        experiment="conv" if link.convolutional else str(link.code),
        frame_bits=link.frame_bits,
        frames=batch.frames,
        redraw=redraw,
        seed=batch.key << 64 | batch.first_frame,
    )
    run.check_fits(parameters)
    return run


def check_points(link: Link, points: Iterable[Point], parameters: ReceiverParameters) -> None:
    """Refuse what this tester cannot run, before any time is spent on the rest."""
    for point in points:
        run_of(Batch(link=link, point=point, seed=0, first_frame=0, frames=1), parameters)


def chip_setup(faults: Faults | FaultMap, seed: int) -> ChipSetup:
    if isinstance(faults, ChannelFaults):
        raise InputError("the tester injects faults cell by cell; give rates or a fault map")
    if isinstance(faults, FaultMap):
        return ChipSetup(fault_map=faults)
    return ChipSetup(faults=faults, seed=seed)


@dataclass
class BoardEngine:
    """Counts each batch in one run of the tester. With `check`, the model must count the same.

    Counts from a `virtual` board are never added to those from a real one.
    """

    driver: Driver
    redraw: bool = True
    check: bool = False
    virtual: bool = False
    checked_frames: int = field(default=0, init=False)

    @property
    def identity(self) -> str:
        """Sweep files keep this, so it names what is measured and not the logic that does it."""
        kind, faults = "virtual" if self.virtual else "board", "redrawn" if self.redraw else "kept"
        parameters = self.driver.parameters
        size = "compact" if parameters.compact else "full"
        return (
            f"{kind}, {size} tester, {parameters.depth} rows of {parameters.lanes}, faults {faults}"
        )

    @property
    def batch_bits(self) -> tuple[int, int]:
        """A batch takes a second or so, which is all that an interruption can lose."""
        parameters = self.driver.parameters
        if self.virtual or self.check:
            return _FIRST_BATCH_BITS, _SIMULATED_BATCH_BITS
        return _FIRST_BATCH_BITS, _BATCH_CLOCKS * parameters.acs // parameters.code.states

    def count(self, batch: Batch) -> Counts:
        run = run_of(batch, self.driver.parameters, redraw=self.redraw)
        counts = self.driver.run(run)
        if self.check and counts != (expected := reference.count(self.driver.parameters, run)):
            differences = ", ".join(
                f"{name} {value:,} against {getattr(expected, name):,}"
                for name, value in asdict(counts).items()
                if value != getattr(expected, name)
            )
            raise ToolError(
                f"the board and the model differ for {batch.point}: {differences}; "
                f"check the board's supply, or build it with a lower {parameter('clock')}"
            )
        self.checked_frames += run.frames * self.check
        return counts
