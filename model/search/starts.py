"""Tables to start a search from, built without any search."""

import numpy as np

from model.arrays import Ints
from model.search.assignment import Assignment
from model.search.tables import Tables


def coded_start(assignment: Assignment) -> Tables:
    """The tops in order, under an error-correcting code if there are spare cells.

    Annealing is good at bending a code to the data, but would hardly find one by itself.
    """
    rule = assignment.rule
    codewords = lexicode(rule.tops, rule.labels)
    tables = rule.place(codewords[rule.owners], np.arange(rule.labels) % rule.tops)
    return assignment.with_best_readings(tables) if rule.tops < rule.labels else tables


def lexicode(words: int, labels: int) -> Ints:
    """The greedy linear code of that size whose distance is largest, such as Hamming's.

    >>> [f"{codeword:05b}" for codeword in lexicode(4, 32)]
    ['00000', '00111', '11001', '11110']
    """
    codes = (_greedy_code(labels, distance) for distance in range(labels.bit_length() - 1, 0, -1))
    return next(code for code in codes if len(code) >= words)[:words]


def _greedy_code(labels: int, distance: int) -> Ints:
    every, code = np.arange(labels), np.zeros(1, dtype=np.int64)
    from_code = np.bitwise_count(every)
    while from_code.max() >= distance:
        generator = (from_code >= distance).argmax()
        code = np.append(code, code ^ generator)
        from_code = np.minimum(from_code, from_code[every ^ generator])
    return code
