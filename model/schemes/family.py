"""What a family of schemes is given to search on, and what it hands back."""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.structure import Loss, word_loss
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat, nearest_words
from memrecode.model.files.samples.samples import Samples
from memrecode.model.schemes.error import Estimate
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import AnyScheme, Scheme
from memrecode.model.schemes.setting import Setting, thinned
from memrecode.model.support.arrays import Floats
from memrecode.model.support.progress import Progress, silent

_FITTED_WORDS = 2048
_CONSTANTS = 256
_NEARLY_AS_GOOD = 1e-3
_WORTH_MORE_LOGIC = 0.05
_Options = TypeVar("_Options")


class Followed(enum.IntEnum):
    """How far a row is followed beyond its error, even if the verdict does not pick it."""

    NOT = 0
    OVER_RATES = 1
    ALWAYS = 2
    """Over fault rates, chips and voltages, as a usual point of reference."""


@dataclass(frozen=True)
class Candidate:
    """A row of the comparison. `key` names it in files, and `title` is for people."""

    key: str
    title: str
    scheme: Scheme
    validated: Estimate | None = None
    """Its cross-validated cost. None if it learned too little from the data to need that."""
    refitted: Scheme | None = None
    """For a scheme that has seen the held-out samples, one made like it without them."""
    caveat: str = ""
    """A sentence on the faults or the data that it does not serve."""
    followed: Followed = Followed.NOT
    is_recorded: bool = False
    """Whether its own search has recorded the scheme's cost and origin."""
    is_usual_remedy: bool = False
    """Whether it is what a designer would build without this comparison."""


class Fold(NamedTuple):
    rest: Source
    left_out: Source
    share: float


@dataclass(frozen=True, eq=False)
class Fitting:
    """What a family searches on. The held-out samples are no part of `training` or the `folds`.

    `options` holds what the user asked of particular families, each in a class of that family's,
    and `found` the earlier rows. For LLRs, `error_rate` is that of the receiver behind the memory.
    A `guard` is put around each scheme before it is scored.
    """

    setting: Setting
    samples: Samples | None = None
    effort: float = 1.0
    seed: int = 0
    jobs: int | None = None
    progress: Progress = silent
    error_rate: Cost | None = None
    by_error_rate: bool = True
    """Whether to rank by `error_rate`. A receiver's designer buys that, and not distance."""
    options: tuple[object, ...] = ()
    reference: Scheme | None = None
    """What stands for plain storage, where that is not `Plain` itself."""
    guard: Callable[[Scheme], Scheme] | None = None
    found: list[Candidate] = field(default_factory=list)

    @property
    def word(self) -> WordFormat:
        return self.setting.source.word

    @property
    def goal(self) -> Cost:
        """What schemes are ranked by."""
        return self.error_rate if self.error_rate and self.by_error_rate else self.setting.cost

    @property
    def plain(self) -> Scheme:
        return self.reference or Plain(word=self.word)

    def option(self, kind: type[_Options]) -> _Options:
        return next((each for each in self.options if isinstance(each, kind)), None) or kind()

    @cached_property
    def for_goal(self) -> "Fitting":
        if self.goal is self.setting.cost:
            return self
        return replace(self, setting=replace(self.setting, cost=self.goal))

    @cached_property
    def folds(self) -> list[Fold]:
        """Empty if there are no samples. Each has a few thousand words that stand for all."""
        if not self.samples or not self.samples.folds:
            return []
        parts = [thinned(fold, _FITTED_WORDS) for fold in self.samples.folds]
        shares = np.divide(self.samples.fold_counts, sum(self.samples.fold_counts))
        return [
            Fold(mixture(parts, np.where(np.arange(len(parts)) == at, 0, shares)), part, share)
            for at, (part, share) in enumerate(zip(parts, shares.tolist(), strict=True))
        ]

    @cached_property
    def training(self) -> Source:
        if not self.folds:
            return thinned(self.setting.source, 4 * _FITTED_WORDS)
        return mixture([fold.left_out for fold in self.folds], [f.share for f in self.folds])

    @cached_property
    def loss(self) -> Loss:
        """The cost of one misread word of `training`. Squared error stands in if there is none."""
        loss = word_loss(self.training, self.setting.cost)
        loss = loss or word_loss(self.training, MeanSquaredError())
        assert loss
        return loss

    def error(self, scheme: Scheme, samples: int = ROUGH) -> float:
        """A quick figure on the training samples, for choosing a family's parameters."""
        return self._estimate(scheme, self.training, samples).value

    def _estimate(self, scheme: Scheme, source: Source, samples: int = ROUGH) -> Estimate:
        guarded = self.guard(scheme) if self.guard else scheme
        return self.setting.estimate(guarded, source=source, samples=samples)

    def best(self, schemes: Iterable[AnyScheme], samples: int = ROUGH) -> AnyScheme:
        """The first of those with the least `error`."""
        return min(schemes, key=lambda scheme: _rounded(self.error(scheme, samples)))

    def cross_validated(self, schemes: Sequence[Scheme]) -> Estimate:
        """The mean cost on the folds, of schemes that were each fitted to one fold's `rest`."""
        parts = [
            np.multiply(self._estimate(s, f.left_out), f.share)
            for s, f in zip(schemes, self.folds, strict=True)
        ]
        return Estimate(*np.sum(parts, axis=0).tolist())

    def validated(self, fit: Callable[[Source], Scheme]) -> Estimate | None:
        """The cross-validated cost of what `fit` makes of samples. None if there are none."""
        return self.cross_validated([fit(f.rest) for f in self.folds]) if self.folds else None

    def best_constant(self, source: Source) -> int:
        """The word that costs least when it is read in place of any word of `source`."""
        word, few = self.word, thinned(source, _CONSTANTS)
        mean = few.probabilities @ word.values(few.words)
        words = np.append(nearest_words(word, [0, float(mean)]), few.words)
        losses = few.probabilities @ self.loss(few.words[:, None], words)
        # Zero is the likeliest to suit other data too.
        return int(words[np.argmax(losses <= losses.min() + abs(losses.min()) * _NEARLY_AS_GOOD)])

    def bit_losses(self, through: Scheme | None = None) -> Floats:
        """The mean loss from an error in each bit of the word alone, as read `through` a guard."""
        few = thinned(self.training, _CONSTANTS)
        wrong = few.words ^ 1 << np.arange(self.word.bits)[:, None]
        wrong = through.word_of(wrong) if through else wrong
        added = self.loss(few.words, wrong) - self.loss(few.words, few.words)
        return np.maximum(added @ few.probabilities, 0)


class Family(NamedTuple):
    """`scheme` is the class that its design files open as.

    The key of each of its rows begins with one of `prefixes`, or by default with the scheme's kind.
    Where the contents must be exact, only a family that `can_be_exact` is asked.
    """

    title: str
    scheme: type[Scheme]
    propose: Callable[[Fitting], Iterator[Candidate]]
    prefixes: tuple[str, ...] = ()
    can_be_exact: bool = False

    def may_propose(self, key: str) -> bool:
        return key.startswith(self.prefixes or self.scheme.kind)


def is_worth_more_logic(error: float, simpler: float) -> bool:
    """Whether `error` is far enough below that of a simpler scheme to earn a row of its own."""
    return error < simpler - abs(simpler) * _WORTH_MORE_LOGIC


def mixture(sources: Sequence[Source], shares: Iterable[float]) -> Source:
    weights = [each.probabilities * share for each, share in zip(sources, shares, strict=True)]
    words = np.concatenate([each.words for each in sources])
    return replace(sources[0], words=words, probabilities=np.concatenate(weights))


def _rounded(error: float) -> float:
    """So that the last digits, which depend on the processor, settle no tie."""
    return float(f"{error:.9g}")
