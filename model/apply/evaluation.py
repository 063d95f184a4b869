"""A user's design on a user's data and faults, as a mean over all chips."""

from memrecode.model.costs.cost import Cost, check_cost
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.problem import check_faults, check_source
from memrecode.model.data.source import Source
from memrecode.model.families.rows.scheme import in_memory
from memrecode.model.memory.description import Memory
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.support.errors import check_type


def evaluate(
    design: Scheme,
    source: Source,
    faults: Faults,
    cost: Cost | None = None,
    *,
    memory: Memory | None = None,
) -> float:
    """The cost of storing `source` through `design` under `faults`, as a mean over all chips.

    It is exact for tables, unless they hold float32, and for other schemes wherever that takes
    about a second. Otherwise it comes from a seeded sample, whose interval `memrecode evaluate`
    prints. For a row it is the mean per word, with independent words in the lanes.

    Args:
        design: A scheme of any kind.
        source: The words that are written, in the design's format.
        faults: The faults of the design's cells. Redundant cells with no rate of their own get
            the mean of the others.
        cost: What to measure. The default is the mean squared error, which for floats counts
            outliers apart.
        memory: With `row_bits`, a word's design lies in each lane of a row, and the rates may be
            listed for all of the row's cells. The default is a row's design's own memory.

    Returns:
        The cost's value. Lower is better.

    Raises:
        InputError: If the data, the faults, the cost or the memory do not fit the design.

    Example:
        >>> from memrecode import CellFaults, Plain, WordFormat
        >>> word = WordFormat(4, "unsigned")
        >>> plain = Plain(word=word)
        >>> source = Source.from_values(word, range(16))
        >>> round(evaluate(plain, source, CellFaults.stuck_at(0.01)), 6)
        0.425
    """
    check_scheme(design)
    check_source(source)
    check_faults(faults)
    if cost is not None:
        check_cost(cost)
    if memory is not None:
        check_type("memory", memory, Memory, "a Memory, such as Memory(row_bits=64)")
        design = in_memory(design, memory)
    if isinstance(faults, CellFaults):
        faults = design.fitted(faults)
    return estimate(design, source, faults, cost or usual_cost(source)).value
