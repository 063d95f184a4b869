import numpy as np
import pytest

from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.memory.faults import CellFaults, ChannelFaults


@pytest.fixture
def shaped_source():
    """Makes a Gaussian, Laplace or uniform source of so many bits."""

    def make(shape, bits):
        values = np.arange(-(1 << bits - 1), 1 << bits - 1)
        place = values / (1 << bits)
        exponent = {
            "gaussian": (8 * place) ** 2 / 2,
            "laplace": 16 * abs(place),
            "uniform": 0 * place,
        }
        return Source.from_values(WordFormat(bits), values, np.exp(-exponent[shape]))

    return make


@pytest.fixture
def random_source():
    def make(bits, seed, word_format="twos"):
        weights = np.random.default_rng(seed).random(1 << bits) ** 3
        return Source(WordFormat(bits, word_format), np.arange(1 << bits), weights)

    return make


@pytest.fixture
def random_faults():
    """Makes faults of one of six kinds, by the seed, from fully symmetric to not at all."""

    def make(cells, seed):
        random = np.random.default_rng(seed)
        rates = 10 ** random.uniform(-3, -0.7, (2, cells))
        if seed % 6 == 5:
            crossover = np.eye(1 << cells) + random.random((1 << cells, 1 << cells)) ** 8 / cells
            return ChannelFaults(crossover / crossover.sum(axis=1, keepdims=True))
        return [
            CellFaults.stuck_at(rates[0, 0]),
            CellFaults(stuck0=rates[0], stuck1=rates[1]),
            CellFaults(flip=rates[0]),
            CellFaults(stuck0=rates[0, 0], stuck1=rates[1, 0]),
            CellFaults(flip=[rates[0, 0]] * (cells - 1) + [rates[1, 0]]),
        ][seed % 6]

    return make
