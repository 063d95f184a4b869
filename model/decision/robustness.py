"""How the gains hold at other fault rates, and on samples that the search has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from model.decision.schemes import Searcher
from model.decision.setting import Scheme, Setting, faulty_share, scaled
from model.sources.source import Source

FACTORS = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0, 5.0, 10.0)


@dataclass(frozen=True)
class RatePoint:
    """Each scheme's error, by name, at `factor` times the given rates. The tables stay the same."""

    factor: float
    fault_rate: float
    errors: dict[str, float]


@dataclass(frozen=True)
class Part:
    """The errors on one part of the samples. `ours` is of tables fitted to the training part."""

    plain: float
    ours: float
    gain_db: float | None


def rate_point(setting: Setting, schemes: Sequence[Scheme], factor: float) -> RatePoint:
    faults = {
        cells: scaled(setting.rates_for(cells), cells, stuck=factor, flip=factor)
        for cells in {setting.cells, *(scheme.cells for scheme in schemes)}
    }
    errors = {scheme.name: setting.error(scheme, faults[scheme.cells]) for scheme in schemes}
    return RatePoint(factor, faulty_share(faults[setting.cells], setting.cells), errors)


def cross_check(
    setting: Setting, searcher: Searcher, plain: Scheme, training: Source, held_out: Source
) -> dict[str, Part]:
    """Fit new tables to `training` alone, and score them on both parts."""
    design = searcher.search(setting, training, setting.faults, 0, "Tables for the training part")

    def score(source: Source) -> Part:
        part = replace(setting, source=source)
        reference, ours = part.error(plain), part.error(replace(plain, storage=design))
        return Part(reference, ours, setting.cost.gain_db(ours, reference))

    return {"training": score(training), "held_out": score(held_out)}
