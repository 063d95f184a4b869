"""Passing a picture or a sound through the faulty memory."""

import numpy as np

from model.arrays import Ints
from model.decision.setting import Scheme, Setting, resized_map
from model.decision.stuck_words import unmapped_faults
from model.faults.channels import ChannelFaults
from model.faults.memory import FaultyMemory


def read_back(setting: Setting, scheme: Scheme, words: Ints, seed: int = 0) -> Ints:
    """`words` as one chip returns them. A seed gives every scheme the same faulty cells.

    Each word has an address of its own. With a fault map they pass through that very chip, and
    start again at address 0 when it is full.
    """
    stored, reads = scheme.storage.store(words.ravel()), np.arange(words.size)
    if isinstance(setting.faults, ChannelFaults):
        cells = _through_matrix(setting.faults, stored, seed)
    elif setting.fault_map:
        fault_map = resized_map(setting.fault_map, setting.fault_map.depth, scheme.cells)
        faults = unmapped_faults(setting, scheme.cells)
        memory = FaultyMemory(cells=scheme.cells, faults=faults, fault_map=fault_map)
        cells = memory.read(stored, reads % fault_map.depth, seed=seed % 2**32, reads=reads)
    else:
        memory = FaultyMemory(cells=scheme.cells, faults=setting.rates_for(scheme.cells))
        cells = memory.read(stored, reads, seed=seed % 2**32)
    return scheme.storage.load(cells).reshape(words.shape)


def _through_matrix(faults: ChannelFaults, labels: Ints, seed: int) -> Ints:
    draws, read = np.random.default_rng(seed).random(labels.size), np.empty_like(labels)
    for label in np.unique(labels):
        edges = np.cumsum(faults.crossover[label])[:-1]
        read[labels == label] = np.searchsorted(edges, draws[labels == label], side="right")
    return read
