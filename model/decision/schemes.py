"""The alternatives to a design, and the further searches that they need."""

from dataclasses import replace

import numpy as np

from model.costs.evaluate import evaluate
from model.decision.setting import Scheme, Setting
from model.design.baselines import BASELINES, baseline_design
from model.design.design import Design, Score
from model.design.layout import MAX_LABEL_BITS
from model.ecc.secded import Secded
from model.faults.channels import CellFaults, Faults
from model.progress import Progress, silent
from model.search.optimize import optimize
from model.sources.source import Source

FORMAT_TITLES = {
    "plain": "plain",
    "twos": "two's complement",
    "sign-magnitude": "sign-magnitude",
    "gray": "Gray",
}


class Searcher:
    """Searches again as for `design`, on other data or in more cells."""

    def __init__(
        self,
        design: Design,
        *,
        effort: float = 1.0,
        seed: int = 0,
        jobs: int | None = None,
        progress: Progress = silent,
    ) -> None:
        self.design, self.seed, self.progress = design, seed, progress
        self._effort, self._jobs = effort, jobs

    def search(
        self, setting: Setting, source: Source, faults: Faults, spare_cells: int, stage: str
    ) -> Design:
        layout = self.design.layout
        return optimize(
            source,
            faults,
            setting.cost,
            table_bits=layout.table_bits,
            label_bits=layout.label_bits + spare_cells,
            readback=self.design.readback,
            effort=self._effort,
            seed=self.seed,
            jobs=self._jobs,
            progress=lambda _, share: self.progress(stage, share),
        )


def schemes(setting: Setting, searcher: Searcher) -> list[Scheme]:
    """All that can be compared in `setting`, plain storage first.

    A cross-over matrix says nothing of further cells, so it allows neither a spare one nor an ECC.
    """
    design = searcher.design
    found = [*_formats(setting, design), Scheme("ours", "our tables", design)]
    if not isinstance(setting.faults, CellFaults):
        return found
    if design.layout.label_bits < MAX_LABEL_BITS:
        found.append(Scheme("spare-cell", "our tables + 1 cell", _spare_cell(setting, searcher)))
    word = design.layout.word
    whole = Scheme("secded", "SECDED, whole word", Secded(word, word.bits))
    return [*found, _top_secded(setting), whole]


def _formats(setting: Setting, design: Design) -> list[Scheme]:
    """The conventional formats, less the one that the data already has."""
    layout = design.layout
    if isinstance(setting.faults, CellFaults):
        layout = replace(layout, label_bits=layout.table_bits)
    paper = design.readback == "paper"
    return [
        Scheme(
            name,
            FORMAT_TITLES[name],
            baseline_design(name, layout, llr=design.llr, paper_readback=paper),
        )
        for name in BASELINES
        if name != layout.word.format
    ]


def _spare_cell(setting: Setting, searcher: Searcher) -> Design:
    """Never worse than the design itself with the spare cell ignored."""
    faults, design = setting.rates_for(setting.cells + 1), searcher.design
    found = searcher.search(setting, setting.source, faults, 1, "Tables with a spare cell")
    ignoring = replace(found, encode=design.encode, decode=np.tile(design.decode, 2).tolist())
    value = evaluate(ignoring, setting.source, faults, setting.cost)
    assert found.cost is not None and design.cost is not None
    if found.cost.value <= value:
        return found
    score = Score(name=found.cost.name, value=value, fault_free=design.cost.fault_free)
    return replace(ignoring, cost=score)


def _top_secded(setting: Setting) -> Scheme:
    """The best number of bits up to half the word. Fewer leave fewer cells to fail in pairs."""
    word = setting.source.word
    candidates = [
        Scheme("secded-top", f"SECDED, top {bits} bit{'s' * (bits > 1)}", Secded(word, bits))
        for bits in range(1, word.bits // 2 + 1)
    ]
    return min(candidates, key=setting.error)
