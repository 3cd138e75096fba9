"""The defaults, which serve every disease and place. docs/benchmarks.md says on which data they were chosen."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._surveillance.noise import USUAL_WEEKDAY

_FREEDOM, _WIDER = 4, 1.25


@dataclass(frozen=True)
class Spread:
    """The prior of a scale that is estimated from the data.

    Below the median its log has Student's t distribution, so that data which are far steadier than
    surveillance data usually are have their way. Above, it is normal: faults must not pass for drift.
    """

    median: float
    width: float  # of the log; 0 fixes the scale

    def times(self, factor: float) -> "Spread":
        return Spread(self.median * factor, self.width)

    def log_density(self, values: Floats) -> Floats:
        """That of their logs, up to a constant."""
        scores = np.log(values / self.median) / self.width
        return np.where(scores < 0, -(_FREEDOM + 1) / 2 * np.log1p(scores**2 / _FREEDOM), -((scores / _WIDER) ** 2) / 2)


_COUNTING = Spread(0.01, 1.5)


@dataclass(frozen=True)
class SeriesDefaults:
    """For one kind of series: a flow, a census, or a census that follows an earlier series of patients."""

    severity: Spread  # the weekly change in its level, beyond that of a series that it follows
    momentum: float  # the share of that change which the next week repeats
    wobble: Spread  # passing changes, from week to week
    memory: float  # the share of those that is left a week later
    lag: float  # the sd in days of its timing about that of the scenario
    noise: Spread  # of one day's count beyond chance, as a coefficient of variation
    swing: float = 0.0  # the sd of the power of the scenario's arrivals that a census follows, about 1


@dataclass(frozen=True)
class Defaults:
    window: int = 84  # days

    # Contacts. Their log changes each week by the drift times the root of the generation time in days.
    drift: Spread = Spread(0.05, 0.2)
    momentum: float = 0.3  # the share of a week's change that the next week repeats
    damping: float = 0.4  # the share of log Rt taken back each week, while infections rise
    damping_of_falls: float = 0.3
    future_drift: float = 1.2  # against that of the past
    turbulence: float = 0.25  # the sd of the log of each draw's own factor on that
    effect: float = 0.25  # the sd of the log of a past intervention's factor, about the one stated

    # Series, all on the log scale.
    level: float = 1.5  # the sd of severity or detection about what the scenario states
    flow: SeriesDefaults = SeriesDefaults(
        Spread(0.09, 0.25), momentum=0.65, wobble=Spread(0.09, 0.5), memory=0.75, lag=2.5, noise=Spread(0.12, 1.5)
    )
    census: SeriesDefaults = SeriesDefaults(
        Spread(0.02, 0.25), momentum=0.65, wobble=Spread(0.12, 0.5), memory=0.5, lag=1.0, noise=_COUNTING, swing=0.3
    )
    follower: SeriesDefaults = SeriesDefaults(
        Spread(0.035, 0.25), momentum=0.6, wobble=Spread(0.14, 0.5), memory=0.5, lag=4.0, noise=_COUNTING, swing=0.1
    )
    weekday: Spread = Spread(USUAL_WEEKDAY, 1.0)
    usual_stay: float = 7.0  # days: a preset's longer stays are drawn towards this
    usual_lag: float = -2.0  # days: that of a census behind cases whose `delay` is not stated
    hedge: float = 0.2  # the weight of "no change" in a census's first days,
    hedge_days: float = 14.0  # and the width of the bell by which it fades
    pace: float = 0.3  # the sd of how much faster than expected patients leave
    recorded_pace: float = 0.1  # the same where records give the stays, beyond the error of their estimate,
    widest_pace: float = 0.7  # and the most with that error
    gains: tuple[float, float] = (2.6, -3.2)  # the logits of `Model.gains`
    gains_sd: tuple[float, float] = (2.0, 0.7)
    age_level: float = 0.7
    age_drift: Spread = Spread(0.05, 0.7)
    unseen_level: float = 0.5  # of demand that no series reports
    unseen_drift: float = 0.06

    def usual_drift(self, generation_time: float) -> Spread:
        return self.drift.times(generation_time**0.5)


DEFAULTS = Defaults()
# A census shows that much of the short swings in cases is testing. Contacts in the past are then held steadier.
WITH_CENSUS = Defaults(
    drift=Spread(0.032, 0.2),
    momentum=0.1,
    damping=0.5,
    damping_of_falls=0.2,
    future_drift=2.6,
    flow=replace(DEFAULTS.flow, wobble=Spread(0.07, 0.5)),
)
