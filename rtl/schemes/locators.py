"""Finding the wrong cells of a block code's label."""

from collections.abc import Collection, Sequence
from functools import partial, reduce
from itertools import combinations_with_replacement, product
from operator import xor
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value

from memrecode.model.families.ecc.block_codes import BlockCode, field_powers
from memrecode.rtl.parts.combinational import constants, cut, lookup, wire
from memrecode.rtl.parts.pipeline import Stage, unstaged
from memrecode.rtl.schemes.parities import linear

# Above this, solving takes a third to a half fewer gates than trying, on a path half as long again.
_MAX_TRIED_DEGREE = 6


class Located(NamedTuple):
    """`wrong` has a bit for each cell of the code, in the order of its `syndromes`."""

    wrong: Value
    has_error: Value
    is_located: Value


def locate(m: Module, code: BlockCode, label: Value, stage: Stage = unstaged) -> Located:
    """A search for two cells passes the `stage` as often as `BCH_STAGES` says."""
    cells = [label[cell] for cell in code.syndromes]
    if code.corrects == 2:
        return _locate_two(m, code, cells, stage)
    columns = list(code.syndromes.values())
    syndrome = linear(m, cells, columns, code.check_bits, "syndrome", code.inverted)
    if not code.corrects:
        return Located(Const(0, len(cells)), syndrome.any(), Const(0, 1))
    is_located = wire(m, _is_column(m, syndrome, columns), "located")
    return Located(_matches(m, syndrome, columns, "wrong"), syndrome.any(), is_located)


def _matches(m: Module, value: Value, options: Sequence[int], name: str) -> Value:
    """Whether `value` is each of the `options`. Its halves are decoded first, for them all."""
    if len(value) == 1:
        return Cat(value if option else ~value for option in options)
    half = len(value) // 2
    highs, lows = zip(*(divmod(option, 1 << half) for option in options), strict=True)
    parts = []
    for part, wanted, side in ((value[:half], lows, "low"), (value[half:], highs, "high")):
        known = sorted(set(wanted))
        lines = [*_matches(m, part, known, f"{name}_{side}")]
        parts.append(Cat(lines[known.index(each)] for each in wanted))
    return wire(m, parts[0] & parts[1], name)


def _is_column(m: Module, syndrome: Value, columns: Collection[int]) -> Value:
    """By the syndrome's weight, which is smaller and quicker than an OR of all the matches.

    Hamming's columns are the lightest that are not 0, and Hsiao's the lightest that are odd. So
    only those of the greatest weight need to be told apart, by the shorter list: used or unused.
    """
    bits, weight = range(len(syndrome)), max(column.bit_count() for column in columns)
    heavy = [each for each in range(1 << len(bits)) if each.bit_count() == weight]
    used, unused = ([each for each in heavy if (each in columns) == way] for way in (True, False))
    all_odd = all(column.bit_count() % 2 for column in columns)
    # Any order of the bits gives the count. This one did best in scripts/benchmarks/peers.py.
    at_least = [*_at_least(m, Cat(syndrome[::2], syndrome[1::2])), Const(0, 1), Const(0, 1)]
    if len(unused) < len(used):
        holds = (Cat(syndrome[at] for at in bits if (each >> at) & 1).all() for each in unused)
        is_other = at_least[weight + 1 + all_odd] | Cat(Const(0, 1), *holds).any()
    else:
        exceeds = (Cat(syndrome[at] for at in bits if not (each >> at) & 1).any() for each in used)
        is_other = at_least[weight] & Cat(exceeds).all()
    return (syndrome.xor() if all_odd else syndrome.any()) & ~is_other


def _at_least(m: Module, bits: Value) -> list[Value]:
    """Entry n is whether n or more of the `bits` are set."""
    if len(bits) == 1:
        return [Const(1), bits]
    low, high = (_at_least(m, part) for part in (bits[: len(bits) // 2], bits[len(bits) // 2 :]))
    counts = (
        Cat(one & high[count - at] for at, one in enumerate(low) if 0 <= count - at < len(high))
        for count in range(1, len(bits) + 1)
    )
    return [Const(1), *wire(m, Cat(ways.any() for ways in counts), "at_least")]


def _locate_two(m: Module, code: BlockCode, cells: list[Value], stage: Stage) -> Located:
    """By algebra, which takes far fewer gates than a table of syndromes.

    With S₁ = r(α) ≠ 0 and S₃ = r(α³), cell i is wrong if x = αⁱ solves S₁x² + S₁²x = S₁³ + S₃.
    There must be two such cells, or one if the right side is 0.
    """
    degree = code.check_bits // 2
    columns = [(_power(degree, 3 * i) << degree) | _power(degree, i) for i in range(len(cells))]
    inverted = reduce(xor, (each * ((code.inverted >> i) & 1) for i, each in enumerate(columns)))
    syndrome = linear(m, cells, columns, 2 * degree, "syndrome", inverted)
    s1, s3 = syndrome[:degree], syndrome[degree:]
    has_error, has_s1 = stage(stage(Cat(syndrome.any(), s1.any()), "has_error"), "has_error")
    find = _try_each_root if degree <= _MAX_TRIED_DEGREE else _solve_for_roots
    roots, is_complete = find(m, s1, s3, len(cells), stage)
    is_located = wire(m, has_s1 & is_complete, "located")
    return Located(wire(m, Mux(is_located, roots, 0), "wrong"), has_error, is_located)


def _try_each_root(
    m: Module, s1: Value, s3: Value, count: int, stage: Stage
) -> tuple[Value, Value]:
    """Which cells are roots, and whether they are enough. The left side is linear in S₁."""
    degree, power = len(s1), partial(_power, len(s1))
    pairs = list(combinations_with_replacement(range(degree), 2))
    cube = [power(2 * j + k) ^ (power(2 * k + j) * (j != k)) for j, k in pairs]
    terms = _products(m, s1, s1, pairs, "cube")
    right = stage(wire(m, linear(m, terms, cube, degree, "cube") ^ s3, "right"), "right")
    sides = [
        sum((power(j + 2 * i) ^ power(2 * j + i)) << (i * degree) for i in range(count))
        for j in range(degree)
    ]
    lefts = cut(linear(m, [*stage(s1, "s1")], sides, count * degree, "left"), count)
    roots = stage(wire(m, Cat(left == right for left in lefts), "roots"), "roots")
    return roots, roots.any() & (roots.xor() ^ stage(right.any(), "is_double"))


def _solve_for_roots(
    m: Module, s1: Value, s3: Value, count: int, stage: Stage
) -> tuple[Value, Value]:
    """As `_try_each_root`. With x = S₁y the equation is y² + y = 1 + S₃/S₁³, and linear in y."""
    degree, power = len(s1), partial(_power, len(s1))
    logs = {element: exponent for exponent, element in enumerate(field_powers(degree))}
    table = [0, *(power(-3 * logs[element]) for element in range(1, 1 << degree))]
    inverse: Value = wire(m, lookup(constants(table, degree), s1), "inverse_cube")
    s1, s3, inverse = cut(stage(Cat(s1, s3, inverse), "syndrome"), 3)
    # One of the two solutions is even, which frees bit 0 to say that there is none.
    solutions = {0: 0} | {power(2 * logs[y]) ^ y: y for y in range(2, 1 << degree, 2)}
    unsolvable = next(element for element in logs if element not in solutions)
    solutions |= {element ^ unsolvable: y | 1 for element, y in solutions.items()}

    def times(one: Value, other: Value, images: list[int], name: str, constant: int = 0) -> Value:
        """A linear function of the product, which takes αᵏ to `images[k]`."""
        pairs = list(product(range(degree), repeat=2))
        terms, places = _products(m, one, other, pairs, name), [1 << (j + k) for j, k in pairs]
        unreduced = linear(m, terms, places, len(images), f"{name}_unreduced")
        return linear(m, [*unreduced], images, degree, name, constant)

    powers = [power(k) for k in range(2 * degree - 1)]
    y = times(s3, inverse, [solutions[each] for each in powers], "solution", solutions[1])
    root = stage(times(s1, Cat(Const(0, 1), y[1:]), powers, "root"), "root")
    # For a single error, one root is 0.
    allowed, roots = (
        [*map(power, range(count)), 0],
        (root, wire(m, root ^ stage(s1, "s1"), "other_root")),
    )
    one, other = (_matches(m, each, allowed, "root_at") for each in roots)
    return one[:-1] | other[:-1], stage(~y[0], "is_solved") & one.any() & other.any()


def _products(
    m: Module, one: Value, other: Value, pairs: Sequence[tuple[int, ...]], name: str
) -> list[Value]:
    terms = Cat(one[j] for j, _ in pairs) & Cat(other[k] for _, k in pairs)
    return [*wire(m, terms, f"{name}_terms")]


def _power(degree: int, exponent: int) -> int:
    return field_powers(degree)[exponent % ((1 << degree) - 1)]
