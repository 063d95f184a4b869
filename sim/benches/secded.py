"""The SECDED `Codec` against `Secded`, and the error that it leaves against the prediction."""

from typing import Any

import numpy as np
from cocotb.triggers import Timer

from model.arrays import Ints
from model.costs.distance import MeanSquaredError
from model.ecc.error import secded_cost
from model.ecc.secded import Secded
from model.faults.channels import CellFaults
from model.faults.memory import FaultyMemory
from model.sources.source import Source
from model.words import WordFormat
from sim.bench import Checker, bench, settings

_STANDARD_ERRORS = 4
_LARGEST_TOLERANCE = 0.15


async def _outputs(given: Any, inputs: Ints, *results: Any) -> Ints:
    outputs = []
    for value in inputs.tolist():
        given.value = value
        await Timer(1, "ns")
        outputs.append([int(result.value) for result in results])
    return np.array(outputs).T


@bench()
async def error_is_as_predicted(dut: Any, check: Checker) -> None:
    """Random data goes through the encoder, the twin's faulty cells, and the decoder."""
    given = settings()
    code = Secded(WordFormat(given["bits"], given["format"]), given["protected"])
    source, faults = Source.from_values(code.word, given["values"]), CellFaults(**given["faults"])
    places = np.random.default_rng(0).choice(
        source.words.size, given["reads"], p=source.probabilities
    )
    written = source.words[places]

    (stored,) = await _outputs(dut.wr_word, source.words, dut.wr_label)
    memory = FaultyMemory(cells=code.cells, faults=faults)
    cells, order = np.unique(
        memory.read(stored[places], np.arange(places.size)), return_inverse=True
    )
    read, flags = await _outputs(dut.rd_label, cells, dut.rd_word, dut.rd_double_error)
    for what, inputs, outputs, model in (
        ("the cells of", source.words, stored, code.store),
        ("the word in", cells, read, code.load),
        ("the flag for", cells, flags, code.double_error),
    ):
        for value, actual, expected in zip(inputs, outputs, model(inputs).tolist(), strict=True):
            check.equal(actual, int(expected), f"{what} {value:#x}")

    squares = (code.word.values(read[order]) - code.word.values(written)).astype(float) ** 2
    predicted = secded_cost(code, source, faults, MeanSquaredError())
    tolerance = _STANDARD_ERRORS * squares.std() / np.sqrt(squares.size)
    if not abs(squares.mean() - predicted) <= tolerance <= _LARGEST_TOLERANCE * predicted:
        raise AssertionError(
            f"the MSE is {squares.mean():.6g} ± {tolerance:.2g}, and {predicted:.6g} was predicted"
        )
