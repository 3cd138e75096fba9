"""The shapes that a stay may take, each as a function of parameters that are free to take any value."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._engine.distributions import Distribution, Gamma, Lognormal, Tabulated, Weibull

NAMED = ("exponential", "gamma", "lognormal", "weibull")
_TAIL = np.array(
    [0.25, 0.5, 0.8, 1.2, 1.7, 2.3, 3.0, 4.0, 5.5, 8.0, 12.0, 18.0]
)  # a table's last points, in mean waits
_SHARES = np.concatenate([[0.02, 0.05], np.arange(0.1, 0.91, 0.05), [0.94, 0.97, 0.985, 0.995]])
_PER_PIECE = 10  # finished stays, at least


class Family(ABC):
    name: str

    @abstractmethod
    def stay(self, parameters: Floats) -> Distribution: ...

    @abstractmethod
    def start(self, mean: float, like: Distribution | None) -> Floats:
        """Parameters for a stay of about this mean. Another family's fit, `like`, may suggest its shape."""

    @abstractmethod
    def penalty(self) -> Floats:
        """The matrix Q of a term −θ'Qθ / 2 beside the log-likelihood."""


@dataclass(frozen=True)
class Named(Family):
    """The parameters are the logarithms of the mean and of a spread, which is near sd / mean."""

    name: str

    def stay(self, parameters: Floats) -> Distribution:
        mean = math.exp(min(max(parameters[0], -7), 12))
        if self.name == "exponential":
            return Gamma(1.0, mean)
        spread = math.exp(min(max(parameters[1], -4), 1.1))
        if self.name == "gamma":
            return Gamma(spread**-2, mean * spread**2)
        if self.name == "lognormal":
            return Lognormal(math.log(mean) - spread**2 / 2, spread)
        return Weibull(1 / spread, mean / math.gamma(1 + spread))

    def start(self, mean: float, like: Distribution | None) -> Floats:
        return np.array([math.log(mean), -0.2][: len(self.penalty())])

    def penalty(self) -> Floats:
        return np.zeros((1, 1) if self.name == "exponential" else (2, 2))


@dataclass(frozen=True)
class Piecewise(Family):
    """A table. The parameters are the logarithms of the rate of leaving between its days.

    The last rate goes on up to the horizon. If it is slower than the earlier ones, it then returns halfway to them on
    the log scale: a few old open stays, which may not even be patients, should not set the mean.
    """

    days: tuple[float, ...]
    horizon: float = math.inf  # the longest time for which anyone could be seen
    name: str = "table"

    @classmethod
    def suiting(cls, lengths: Floats, horizon: float) -> "Piecewise":
        """With days that part these finished stays into pieces, none of which rests on a few patients."""
        ranked, days, below = np.sort(lengths), [0.0], 0
        whole = bool(np.all(ranked % 1 == 0))
        for day in np.quantile(ranked, _SHARES).round(0 if whole else 2):
            count = int(np.searchsorted(ranked, day, "right"))
            if day > days[-1] and min(count - below, len(ranked) - count) >= _PER_PIECE:
                days.append(float(day))
                below = count
        return cls(tuple(days), horizon)

    def stay(self, parameters: Floats) -> Distribution:
        rates = np.exp(np.clip(parameters, -12, 5))
        hazard = np.append(0, np.cumsum(rates[:-1] * np.diff(self.days)))
        seen = np.minimum(_TAIL, rates[-1] * max(self.horizon - self.days[-1], 0))
        usual = hazard[-1] / self.days[-1] if self.days[-1] else rates[-1]
        later = max(rates[-1], math.sqrt(rates[-1] * usual))
        days = np.append(self.days, self.days[-1] + seen / rates[-1] + (_TAIL - seen) / later)
        shares = np.exp(-np.concatenate([hazard, hazard[-1] + _TAIL[:-1], [np.inf]]))
        return Tabulated(tuple(days.tolist()), tuple(shares.tolist()))

    def start(self, mean: float, like: Distribution | None) -> Floats:
        days = np.append(self.days, self.days[-1] + mean)
        rates = (
            -np.diff(np.log(like.survival(days) + 1e-12)) / np.diff(days) if like else np.full(len(self.days), 1 / mean)
        )
        return np.log(np.clip(rates, 0.01 / mean, 10 / mean))

    def penalty(self) -> Floats:
        """Neighbouring rates differ by a factor of about e, and the last, which reaches past the data, by less."""
        differences = np.diff(np.eye(len(self.days)), axis=0)
        differences[-1:] *= 3
        return np.asarray(differences.T @ differences)
