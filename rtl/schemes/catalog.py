"""The list of families."""

from typing import Any

from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.rtl.schemes.ecc import EccLogic
from memrecode.rtl.schemes.logic import Logic
from memrecode.rtl.schemes.masks import MasksLogic
from memrecode.rtl.schemes.plain import PlainLogic
from memrecode.rtl.schemes.range_check import RangeLogic
from memrecode.rtl.schemes.ranked import RankedLogic
from memrecode.rtl.schemes.rows import RowLogic
from memrecode.rtl.schemes.shuffle import ShuffleLogic
from memrecode.rtl.schemes.tables import TablesLogic

FAMILIES: list[type[Logic[Any]]] = [
    PlainLogic,
    TablesLogic,
    EccLogic,
    MasksLogic,
    ShuffleLogic,
    RankedLogic,
]


def logic_of(scheme: Scheme) -> Logic[Any]:
    if isinstance(scheme, RangeCheck):
        return RangeLogic(scheme, logic_of(scheme.inner))
    if isinstance(scheme, Row):
        return RowLogic(scheme, logic_of(scheme.inner))
    for family in FAMILIES:
        if family.kind == scheme.kind:
            return family(scheme)
    raise InputError(f"there is no logic for schemes of the kind {scheme.kind!r}")
