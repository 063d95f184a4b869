"""Passing a picture or a sound through the faulty memory."""

from dataclasses import replace

import numpy as np

from memrecode.model.decision.stuck_words import unmapped_faults
from memrecode.model.memory.faults import ChannelFaults
from memrecode.model.memory.faulty_memory import FaultyMemory
from memrecode.model.schemes.outcomes import read_rows
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting, resized_map
from memrecode.model.support.arrays import Ints


def read_back(setting: Setting, scheme: Scheme, words: Ints, seed: int = 0) -> Ints:
    """`words` as one chip returns them. A seed gives every scheme the same faulty cells.

    Each word has an address of its own. With a fault map they pass through that very chip, and
    start again at address 0 when it is full.
    """
    if isinstance(setting.faults, ChannelFaults):
        cells = _through_matrix(setting.faults, scheme.store(words.ravel()), seed)
        return scheme.load(cells).reshape(words.shape)
    addresses, faults, fault_map = np.arange(words.size), setting.rates_for(scheme.cells), None
    if setting.fault_map:
        fault_map = resized_map(setting.fault_map, setting.fault_map.depth, scheme.cells)
        addresses, faults = addresses % fault_map.depth, unmapped_faults(setting, scheme.cells)
    chip = FaultyMemory(cells=scheme.cells, faults=faults, fault_map=fault_map)
    stuck, ones = chip.stuck(addresses, seed=seed % 2**32)
    others, random = replace(faults, stuck0=0.0, stuck1=0.0), np.random.default_rng(seed)
    return read_rows(scheme, words.ravel(), stuck, ones, others, random).reshape(words.shape)


def _through_matrix(faults: ChannelFaults, labels: Ints, seed: int) -> Ints:
    draws, read = np.random.default_rng(seed).random(labels.size), np.empty_like(labels)
    for label in np.unique(labels):
        edges = np.cumsum(faults.crossover[label])[:-1]
        read[labels == label] = np.searchsorted(edges, draws[labels == label], side="right")
    return read
