"""The costs that have names."""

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


def error_rate_cost(code: ConvolutionalCode | str) -> Cost:
    """What theory says of a link's error rate. A `code` that is a name is "rep" or "none"."""
    if isinstance(code, ConvolutionalCode):
        return UnionBound(code)
    return UncodedErrorRate() if code == "none" else RepetitionErrorRate()
