"""The search among schemes across a row."""

from collections.abc import Iterator

from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.family import Candidate, Family, Fitting


def propose(fitting: Fitting) -> Iterator[Candidate]:
    yield from ()


FAMILY = Family("schemes across a row", Row, propose)
