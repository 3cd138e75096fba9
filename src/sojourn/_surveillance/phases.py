"""Daily counts as a wave that passes through phases: which one it is in, and where it may go from there.

The log of the expected count is a level that grows, plus a passing change. How growth behaves depends on the phase,
and phases follow each other at random. Counts are negative binomial. The filter is that of interacting multiple models
(Blom and Bar-Shalom 1988, doi:10.1109/9.1299): a Kalman filter for each phase, whose states are mixed each day.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn._engine.arrays import Floats, Ints
from sojourn._surveillance import negative_binomial

_GROWTH = 1  # its place in a state, between the level and the passing change
_SEEN = np.array([1.0, 0.0, 1.0])  # the parts of a state that add up to the log of a day's mean
_PASSING_SD, _PASSING_MEMORY = 0.12, 0.53
_NEWTON_STEPS = 8


class Phase(NamedTuple):
    """All is on the log scale, and for one day."""

    growth: float  # towards which growth moves,
    memory: float  # and the share of the distance that is left
    growth_sd: float  # of a change in growth
    level_sd: float  # of a change in the level, besides growth
    odds: float  # of this phase, when the counts begin,
    first_growth: tuple[float, float]  # and then the mean and the sd of growth


# benchmarks/phase_choice.py scores both tables on the lists on which they were chosen.
PHASES = {
    "flat": Phase(0.0, 0.83, 0.004, 0.006, odds=1.0, first_growth=(0.0, 0.005)),
    "creeping": Phase(0.023, 0.93, 0.004, 0.015, odds=0.06, first_growth=(0.02, 0.012)),
    "surging": Phase(0.033, 0.94, 0.033, 0.04, odds=1.2, first_growth=(0.25, 0.035)),
    "exponential": Phase(0.0, 1.0, 0.0005, 0.07, odds=0.06, first_growth=(0.06, 0.03)),
    "falling": Phase(-0.024, 0.9, 0.016, 0.01, odds=0.08, first_growth=(-0.03, 0.034)),
    "jumping": Phase(0.0, 0.5, 0.002, 0.7, odds=0.001, first_growth=(0.0, 0.01)),  # as when patients are diverted
}
WAITS: dict[str, dict[str, float]] = {  # from each phase, the mean days until each that may follow it
    "flat": {"creeping": 450, "surging": 600, "falling": 600, "jumping": 3000},
    "creeping": {"surging": 33, "falling": 330, "exponential": 5000, "jumping": 3000},
    "surging": {"falling": 5.5, "flat": 330, "creeping": 360, "exponential": 9000, "jumping": 3000},
    "exponential": {"surging": 120, "jumping": 3000},
    "falling": {"flat": 700, "creeping": 750, "surging": 320, "jumping": 3000},
    "jumping": {"flat": 2, "surging": 4, "falling": 4},
}


class Belief(NamedTuple):
    """What the counts up to a day say, for each of K phases."""

    chances: Floats  # [K]
    means: Floats  # [K, 3]
    covariances: Floats  # [K, 3, 3]

    def having_seen(self, count: float, factor: float, size: float) -> "Belief":
        """By Laplace's approximation. The count's mean is `factor` times what the state says."""
        leverage = self.covariances @ _SEEN
        expected, variance = self.means @ _SEEN, leverage @ _SEEN
        surprise = np.zeros(len(expected))  # at the mode
        for _ in range(_NEWTON_STEPS):
            mean = factor * np.exp(expected + surprise)
            curvature = mean * size * (count + size) / (mean + size) ** 2
            step = ((count - mean) * size / (mean + size) - surprise / variance) / (curvature + 1 / variance)
            surprise += np.clip(step, -1, 1)
            if np.abs(step).max() < 1e-3:
                break
        evidence = negative_binomial.log_density(np.array(count), mean, np.array(size))
        evidence -= (surprise**2 / variance + np.log1p(curvature * variance)) / 2
        left = 1 / (curvature + 1 / variance)
        surprise -= curvature * left**2 * (size - mean) / (size + mean) / 2  # from the mode to the mean
        learnt = leverage[:, :, None] * leverage[:, None] * (curvature * left / variance)[:, None, None]
        return Belief(
            special.softmax(np.log(self.chances) + evidence) + 1e-100,
            self.means + leverage * (surprise / variance)[:, None],
            self.covariances - learnt,
        )


def _picked(chances: Floats, shares: Floats) -> Ints:
    """[B]: the quantiles at `shares` [B] of the phases with these `chances` [B or 1, K]."""
    return np.asarray((chances.cumsum(axis=1)[:, :-1] < shares[:, None]).sum(axis=1))


class Wave:
    def __init__(self, phases: dict[str, Phase] = PHASES, waits: dict[str, dict[str, float]] = WAITS) -> None:
        self.phases = each = list(phases.values())
        # In each phase, a state goes to `carried` @ state + `added`, and changes at random by `sds`.
        self.carried = np.array([[[1, 1, 0], [0, phase.memory, 0], [0, 0, _PASSING_MEMORY]] for phase in each])
        self.added = np.array([[0, phase.growth * (1 - phase.memory), 0] for phase in each])
        passing = _PASSING_SD * (1 - _PASSING_MEMORY**2) ** 0.5
        self.sds = np.array([[phase.level_sd, phase.growth_sd, passing] for phase in each])
        rates = 1 / np.array([[waits[before].get(after, np.inf) for after in phases] for before in phases])
        self.moves = rates + np.diag(1 - rates.sum(axis=1))  # [K, K]: the chances of the next day's phase

    def _first(self, level: float) -> Belief:
        odds, growth, sd = np.array([(phase.odds, *phase.first_growth) for phase in self.phases]).T
        means = np.column_stack([np.full(len(odds), level), growth, np.zeros(len(odds))])
        return Belief(odds / odds.sum(), means, np.array([np.diag([1, each**2, _PASSING_SD**2]) for each in sd]))

    def _a_day_later(self, belief: Belief) -> Belief:
        chances = belief.chances @ self.moves
        origins = self.moves.T * belief.chances / chances[:, None]  # [K now, K before]
        means = origins @ belief.means
        apart = belief.means - means[:, None]
        covariances = (origins[..., None, None] * (belief.covariances + apart[..., None] * apart[:, :, None])).sum(1)
        covariances = self.carried @ covariances @ self.carried.swapaxes(1, 2) + self.sds[..., None] ** 2 * np.eye(3)
        return Belief(chances, (self.carried @ means[..., None])[..., 0] + self.added, covariances)

    def beliefs(self, counts: Floats, factors: Floats, size: float) -> Iterator[Belief]:
        """After each of the daily `counts`, where NaN is unknown. Their means have known `factors`, like weekdays."""
        belief = self._first(np.log(counts[~np.isnan(counts)][:7].mean() + 0.3))
        for count, factor in zip(counts, factors, strict=True):
            belief = self._a_day_later(belief)
            belief = belief if np.isnan(count) else belief.having_seen(count, factor, size)
            yield belief

    def means(self, belief: Belief, draws: int, days: int, random: np.random.Generator, *, slowing: bool) -> Floats:
        """[draws, days]: the expected counts of the next days. Without `slowing`, today's growth lasts."""
        phase = _picked(belief.chances[None], (np.arange(draws) + 0.5) / draws)
        scores = random.standard_normal((days + 1, draws, 3))
        scores[:, 1::2] = -scores[:, : draws - 1 : 2]  # in opposite pairs, which steadies the median
        state = belief.means[phase] + (np.linalg.cholesky(belief.covariances)[phase] @ scores[0, ..., None])[..., 0]
        today, logs = state[:, _GROWTH].copy(), np.empty((draws, days))
        for day in range(days):
            phase = _picked(self.moves[phase], random.random(draws))
            state = (self.carried[phase] @ state[..., None])[..., 0] + self.added[phase]
            state += self.sds[phase] * scores[day + 1]
            if not slowing:
                state[:, _GROWTH] = np.where(today > 0, today, state[:, _GROWTH])
            logs[:, day] = state @ _SEEN
        return np.asarray(np.exp(logs))
