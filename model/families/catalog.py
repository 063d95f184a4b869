"""The list of families."""

from collections.abc import Iterator

from memrecode.model.families import shuffle
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.range_check import family as range_check
from memrecode.model.families.ranked import scheme as ranked
from memrecode.model.families.tables import family as tables
from memrecode.model.schemes.family import Candidate, Fitting
from memrecode.model.schemes.scheme import Scheme

FAMILIES = [
    tables.FAMILY,
    ecc.FAMILY,
    masks.FAMILY,
    shuffle.FAMILY,
    ranked.FAMILY,
    range_check.FAMILY,
]


def scheme_kinds() -> dict[str, type[Scheme]]:
    """The class of each kind of design file."""
    return {family.scheme.kind: family.scheme for family in FAMILIES}


def candidates(fitting: Fitting) -> Iterator[Candidate]:
    """Every family's schemes, plain storage first. Each is searched for only when it is reached."""
    for done, family in enumerate(FAMILIES):
        fitting.progress(f"Searching {family.title}", done / len(FAMILIES))
        for candidate in family.propose(fitting):
            fitting.found.append(candidate)
            yield candidate
