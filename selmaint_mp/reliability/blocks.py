"""Subsystems, each with a reliability function of its own.

A block folds its components into a state, one at a time, and maps the last state to a loss.
Evaluation, pattern building and certificates all go through this interface, so a new structure
(a bridge network, say) is one more subclass. Every array has one row for each case considered.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from selmaint_mp.arrays import Floats, Ints, spread
from selmaint_mp.errors import TooLargeError

SURE = -1e3
"""Stands for ln(1 − r) where r = 1. Its exponential is 0, as that of −∞ is."""

MAX_LEVELS = 200_000
MAX_TERMS = 20_000_000  # of one evaluation, which then takes a tenth of a second
_TERMS_IN_MEMORY = 4_000_000  # of one step of a batch
_SAME_CAPACITY = 1e-12


def complement(log_probability: Floats) -> Floats:
    """Return ln(1 − p) from ln p, accurate at both ends."""
    with np.errstate(divide="ignore"):
        if np.size(log_probability) > 1000 and log_probability.max() < -0.7:
            return np.log1p(-np.exp(log_probability))
        return np.where(
            log_probability < -0.7,
            np.log1p(-np.exp(log_probability)),
            np.log(-np.expm1(log_probability)),
        )


def loss_slope(y: Floats) -> Floats:
    """Return the derivative of −ln(1 − e^y), the loss of a parallel block."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.expm1(0.0 - y)


def tangent_gap(price: Floats, slope: Floats, lowest: float) -> tuple[Floats, Floats]:
    """Return a lower bound on price · loss(y) − slope · y over y <= 0, and the y that attains it.

    The minimum is (price + slope) ln(price + slope) − price ln(price) − slope ln(slope).
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        y = -np.log1p(price / slope)
        least = price * np.log1p(slope / price) - slope * y
    least = np.where(np.isfinite(least), least * (1 - 1e-12), 0.0)
    return least, np.clip(np.nan_to_num(y, nan=lowest), lowest, -1e-3)


def loss_of(success: Floats, failure: Floats) -> Floats:
    """Return −ln(success), from whichever of two complementary probabilities is the smaller."""
    with np.errstate(divide="ignore"):
        return np.where(failure < 0.5, -np.log1p(-np.minimum(failure, 0.5)), -np.log(success))


def mean_loss(losses: Floats, mixture: Floats) -> Floats:
    """Return the loss of the mean reliability over the levels, which the last axis holds."""
    lowest = losses.min(axis=-1)
    # Measured from the least loss, no reliability is too small for a float.
    above = losses - np.where(np.isinf(lowest), 0.0, lowest)[..., None]
    return lowest + loss_of(np.exp(-above) @ mixture, -np.expm1(-above) @ mixture)


class Block(ABC):
    """A subsystem. `options[i]` has a row for each option of component i."""

    independent = True  # its components fail independently, so its loss has a closed form

    def __init__(self, name: str, options: Sequence[Floats]) -> None:
        self.name = name
        self.options = options

    @property
    def losses(self) -> int:
        """How many missions or demand levels it has a loss for."""
        return self.options[0].shape[1]

    @property
    def terms(self) -> int:
        """The work of evaluating one choice of options."""
        return len(self.options)

    @abstractmethod
    def empty(self) -> Floats:
        """Return the one state before any component."""

    @abstractmethod
    def join(self, state: Floats, i: int, option: Floats) -> Floats:
        """Return the state after adding component i."""

    @abstractmethod
    def loss(self, state: Floats) -> Floats:
        """Return −ln R from the last state, with a column for each mission or demand level."""

    @abstractmethod
    def rank(self, state: Floats) -> Floats:
        """Return keys such that a state no larger in every key is no worse, whatever follows."""

    @abstractmethod
    def best_of(self, rows: Floats, start: Ints) -> Floats:
        """Return, for each segment of states or options, one that is no worse than any in it."""

    @abstractmethod
    def alive_or_dead(self) -> "Block":
        """Return the block in which every component is sure to do the best it possibly can."""

    @abstractmethod
    def at_level(self, level: int) -> "Block":
        """Return the block that has only one of the losses."""

    def averaged(self, mixture: Floats) -> "Block":
        """Return a block whose options are the means over the levels. Its loss is not the mean."""
        return self

    def reliabilities(self, i: int) -> Floats | None:
        """Return the chance that component i works under each option, if that says everything."""
        return None

    def losses_by_option(self, choice: Ints) -> Floats:
        """Return the loss for each option of each component, while the others keep to `choice`."""
        component, option = spread(np.array([len(options) for options in self.options]))
        choices = np.tile(choice, (len(option), 1))
        choices[np.arange(len(option)), component] = option
        return self.evaluate(choices)

    def evaluate(self, choices: Ints) -> Floats:
        """Return the loss for each row of option numbers."""
        state = self.empty()
        for i, options in enumerate(self.options):
            state = self.join(state, i, options[choices[:, i]])
        return self.loss(state)

    def best_case(self, state: Floats, done: int) -> Floats:
        """Return a lower bound on the loss after `done` components, whatever the rest choose."""
        for i in range(done, len(self.options)):
            options = self.options[i]
            state = self.join(state, i, self.best_of(options, np.array([0, len(options)])))
        return self.loss(state)


class Parallel(Block):
    """Works while any component works. Options and states are ln(1 − r)."""

    def empty(self) -> Floats:
        return np.zeros((1, self.options[0].shape[1]))

    def join(self, state: Floats, i: int, option: Floats) -> Floats:
        return state + option

    def loss(self, state: Floats) -> Floats:
        return 0.0 - complement(state)

    def rank(self, state: Floats) -> Floats:
        return state

    def best_of(self, rows: Floats, start: Ints) -> Floats:
        return np.minimum.reduceat(rows, start[:-1], axis=0)

    def alive_or_dead(self) -> Block:
        return Parallel(self.name, [np.where(o < 0, -np.inf, 0.0) for o in self.options])

    def at_level(self, level: int) -> Block:
        return Parallel(self.name, [options[:, [level]] for options in self.options])

    def averaged(self, mixture: Floats) -> Block:
        return Parallel(
            self.name, [-mean_loss(-options, mixture)[:, None] for options in self.options]
        )

    def reliabilities(self, i: int) -> Floats:
        return 0.0 - np.expm1(self.options[i][:, 0])


class ByPattern(Block):
    """Has a given loss for each pattern, and assumes nothing about how those losses come about.

    `table` has an axis for each component's options, and a last one for the levels. A state holds
    the losses of all the patterns that can follow. An option is 0 at its own place on its axis and
    infinite at the others, so that a minimum picks it, and the least of several picks their best.
    """

    independent = False

    def __init__(self, name: str, table: Floats) -> None:
        super().__init__(name, [np.where(np.eye(size), 0.0, np.inf) for size in table.shape[:-1]])
        self.table = table

    @property
    def losses(self) -> int:
        return self.table.shape[-1]

    def empty(self) -> Floats:
        return self.table.reshape(1, -1)

    def join(self, state: Floats, i: int, option: Floats) -> Floats:
        size = option.shape[1]
        return (state.reshape(-1, size, state.shape[1] // size) + option[:, :, None]).min(axis=1)

    def loss(self, state: Floats) -> Floats:
        return state

    def rank(self, state: Floats) -> Floats:
        return state

    def best_of(self, rows: Floats, start: Ints) -> Floats:
        return np.minimum.reduceat(rows, start[:-1], axis=0)

    def evaluate(self, choices: Ints) -> Floats:
        places = (
            rows.argmin(axis=1)[picks] for rows, picks in zip(self.options, choices.T, strict=True)
        )
        return self.table[tuple(places)]

    def alive_or_dead(self) -> Block:
        return self._with(np.where(np.isinf(self.table[..., :1]), np.inf, 0.0))

    def at_level(self, level: int) -> Block:
        return self._with(self.table[..., [level]])

    def _with(self, table: Floats) -> Block:
        changed = copy(self)
        changed.table = table
        return changed


@dataclass(frozen=True)
class Step:
    """How one component moves probability between capacity levels."""

    target: Ints  # the next level, for each present level and each state of the component
    levels: int  # how many there are after it


@lru_cache(maxsize=4096)
def _steps(
    capacities: tuple[tuple[float, ...], ...], demands: tuple[float, ...]
) -> tuple[list[Step], Ints]:
    """Return the steps of the generating function, and how many last levels miss each demand."""
    tolerance = _SAME_CAPACITY * max(demands)
    levels, steps = np.zeros(1), []
    highest = [max(of_component) for of_component in capacities]
    to_come = np.cumsum([0.0, *highest[:0:-1]])[::-1].tolist()
    terms = 0
    for of_component, still_to_come in zip(capacities, to_come, strict=True):
        sums = np.minimum(np.add.outer(levels, of_component), max(demands)).ravel()
        terms += len(sums)
        if terms > MAX_TERMS:
            raise TooLargeError(
                f"its components times its capacity levels are more than {MAX_TERMS:,}; "
                "round the capacities, or split it"
            )
        # Levels that can no longer meet any demand are all one.
        sums[sums + still_to_come < min(demands) - 2 * tolerance] = -np.inf
        order = np.argsort(sums, kind="stable")
        fresh = np.concatenate(([True], sums[order][1:] > sums[order][:-1] + tolerance))
        target = np.empty_like(order)
        target[order] = np.cumsum(fresh) - 1
        steps.append(Step(np.asfortranarray(target.reshape(len(levels), -1)), int(fresh.sum())))
        levels = sums[order][fresh]
        if len(levels) > MAX_LEVELS:
            raise TooLargeError(
                f"its capacities add up to more than {MAX_LEVELS:,} distinct levels below the "
                "demand; round them to fewer digits"
            )
    return steps, np.searchsorted(levels, np.array(demands) - tolerance)


class Capacity(Block):
    """Works while the capacities add up to the demand (Pandey 2014, Eq. 5.13 to 5.19).

    An option is a component's distribution over its states, and a state of the block is the
    universal generating function so far: a distribution over capacity levels, with equal levels
    merged and truncated at the demand. k-out-of-n is the case of capacities 0 and 1 and demand k.
    Probabilities are only ever added and multiplied, so small ones keep their digits.
    """

    def __init__(
        self,
        name: str,
        options: Sequence[Floats],
        capacities: tuple[tuple[float, ...], ...],
        demands: tuple[float, ...],
    ) -> None:
        super().__init__(name, options)
        self.capacities = capacities
        self.demands = demands
        try:
            self.steps, self.short = _steps(capacities, demands)
        except TooLargeError as error:
            raise TooLargeError(f"subsystem {name!r}: {error}") from None

    @property
    def losses(self) -> int:
        return len(self.demands)

    @property
    def terms(self) -> int:
        return sum(step.target.size for step in self.steps)

    def empty(self) -> Floats:
        return np.ones((1, 1))

    def join(self, state: Floats, i: int, option: Floats) -> Floats:
        step = self.steps[i]
        terms = option[:, :, None] * state[:, None, :]
        places = step.levels * np.arange(len(terms))[:, None, None] + step.target.T
        sums = np.bincount(places.ravel(), terms.ravel(), len(terms) * step.levels)
        return sums.astype(float, copy=False).reshape(len(terms), step.levels)

    def evaluate(self, choices: Ints) -> Floats:
        rows = max(1, _TERMS_IN_MEMORY // max(step.target.size for step in self.steps))
        whole = super().evaluate
        return np.concatenate([whole(choices[i : i + rows]) for i in range(0, len(choices), rows)])

    def loss(self, state: Floats) -> Floats:
        failure = np.stack([state[:, :n].sum(axis=1) for n in self.short], axis=1)
        success = np.stack([state[:, n:].sum(axis=1) for n in self.short], axis=1)
        return 0.0 + loss_of(success, failure)

    def losses_by_option(self, choice: Ints) -> Floats:
        """One pass forwards and one backwards do the work of an evaluation for every option."""
        taken = [options[c] for options, c in zip(self.options, choice.tolist(), strict=True)]
        states = [self.empty()]
        for i, option in enumerate(taken):
            states.append(self.join(states[-1], i, option[None]))
        short = np.arange(states[-1].shape[1])[:, None] < self.short
        # By level, the chances of meeting each demand in the end, and then of missing it.
        ahead, found = np.hstack((~short, short)).astype(float), []
        for i in reversed(range(len(taken))):
            by_state = ahead[self.steps[i].target.T]
            found.append(self.options[i] @ (states[i][0] @ by_state))
            ahead = by_state.transpose(1, 2, 0) @ taken[i]
        success, failure = np.split(np.vstack(found[::-1]), 2, axis=1)
        return 0.0 + loss_of(success, failure)

    @staticmethod
    def _tails(rows: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities below and above each boundary between levels."""
        return np.cumsum(rows[:, :-1], axis=1), np.cumsum(rows[:, :0:-1], axis=1)[:, ::-1]

    def rank(self, state: Floats) -> Floats:
        # Stochastic order. Log-odds tell probabilities apart near 0 and near 1 alike.
        below, above = self._tails(state)
        with np.errstate(divide="ignore"):
            return np.log(below) - np.log(above)

    def best_of(self, rows: Floats, start: Ints) -> Floats:
        below, above = self._tails(rows)
        none, sure = np.zeros((len(start) - 1, 1)), np.ones((len(start) - 1, 1))
        below = np.concatenate((none, np.minimum.reduceat(below, start[:-1]), sure), axis=1)
        above = np.concatenate((sure, np.maximum.reduceat(above, start[:-1]), none), axis=1)
        return np.maximum(np.where(below[:, 1:] < 0.5, np.diff(below), -np.diff(above)), 0)

    def alive_or_dead(self) -> Block:
        sure = [
            np.eye(o.shape[1])[o.shape[1] - 1 - np.argmax(o[:, ::-1] > 0, axis=1)]
            for o in self.options
        ]
        return Capacity(self.name, sure, self.capacities, (min(self.demands),))

    def reliabilities(self, i: int) -> Floats | None:
        return self.options[i][:, 1] if self.options[i].shape[1] == 2 else None

    def at_level(self, level: int) -> Block:
        return Capacity(self.name, self.options, self.capacities, (self.demands[level],))
