"""The costs that have names."""

from dataclasses import replace

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import MeanAbsoluteError, MeanSquaredError
from memrecode.model.receiver.costs.llr import (
    BranchMetricError,
    MutualInformation,
    RepetitionErrorRate,
    UncodedErrorRate,
)
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.schemes.scheme import AnyScheme
from memrecode.model.support.errors import check_choice


def _costs(code: ConvolutionalCode) -> dict[str, Cost]:
    costs = (
        MeanSquaredError(),
        MeanAbsoluteError(),
        MutualInformation(),
        RepetitionErrorRate(),
        BranchMetricError(code),
        UnionBound(code),
    )
    return {cost.name: cost for cost in costs}


COST_NAMES = tuple(_costs(UMTS_HALF_RATE))


def named_cost(name: str, code: ConvolutionalCode = UMTS_HALF_RATE) -> Cost:
    """The cost called `name`. Only msbe and union-bound depend on `code`."""
    check_choice("the cost", name, COST_NAMES)
    return _costs(code)[name]


def code_record(cost: Cost) -> dict[str, str]:
    """What a design's origin needs besides the cost's name, to make that cost again."""
    return (
        {"generators": str(cost.code)} if isinstance(cost, BranchMetricError | UnionBound) else {}
    )


def with_code(scheme: AnyScheme, error_rate: Cost | None) -> AnyScheme:
    """With a record of the code behind its memory, so that a later build makes that decoder."""
    record = code_record(error_rate) if error_rate else {}
    return replace(scheme, origin={**scheme.origin, **record})


def error_rate_cost(code: ConvolutionalCode | str) -> Cost:
    """What theory says of a link's error rate. A `code` that is a name is "rep" or "none"."""
    if isinstance(code, ConvolutionalCode):
        return UnionBound(code)
    return UncodedErrorRate() if code == "none" else RepetitionErrorRate()
