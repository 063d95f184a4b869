"""The list of families."""

from collections.abc import Iterator
from dataclasses import replace

from memrecode.model.families import shuffle
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.range_check import family as range_check
from memrecode.model.families.ranked import scheme as ranked
from memrecode.model.families.rows import family as rows
from memrecode.model.families.tables import family as tables
from memrecode.model.schemes.family import Candidate, Family, Fitting, Followed
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme


def _plain(fitting: Fitting) -> Iterator[Candidate]:
    yield Candidate(Plain.kind, "plain", fitting.plain, followed=Followed.ALWAYS)


FAMILIES = [
    Family("plain storage", Plain, _plain),
    tables.FAMILY,
    ecc.FAMILY,
    masks.FAMILY,
    shuffle.FAMILY,
    ranked.FAMILY,
    range_check.FAMILY,
    rows.FAMILY,
]


def scheme_kinds() -> dict[str, type[Scheme]]:
    """The class of each kind of design file."""
    return {family.scheme.kind: family.scheme for family in FAMILIES}


def candidates(fitting: Fitting, key: str | None = None) -> Iterator[Candidate]:
    """Every family's schemes, plain storage first. Each is searched for only when it is reached.

    With a `key`, the families that cannot have such a row are passed over.
    """
    fitting = replace(fitting, found=[])
    for done, family in enumerate(FAMILIES):
        if key is None or family.may_propose(key):
            fitting.progress(f"Searching {family.title}", done / len(FAMILIES))
            for candidate in family.propose(fitting):
                fitting.found.append(candidate)
                yield candidate
