"""How recent discharges differ from what the stays expect: by weekday, of late, by time so far, and by chance.

Each is a factor on the chance of leaving. Its spread is what the counts show beyond Poisson's, and it is drawn towards
1 accordingly (Clayton and Kaldor 1987, doi:10.2307/2532003). Records that just follow their stays give factors near 1.
"""

from typing import NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats, ratio

DAYS = 56
_MEMORY = 0.85  # the weight of a day against the next, in the pace of late
_LASTING = 0.99  # the share of that pace which is left a day later
_USUAL_DRIFT = 0.2  # the sd of the pace between weeks, until the records show it
_LEAST_DRIFT = 0.1  # and in the weeks ahead, beyond what they show
_TILT_MEMORY, _TILT_SD = 0.92, 0.2  # likewise for the slope of the log pace in the log of the days so far,
_OLDEST = 40  # which ends here


def _excess(observed: Floats, expected: Floats) -> float:
    """The variance of the factors on `expected` that counts show beyond chance."""
    return max(float(ratio(((observed - expected) ** 2 - expected).sum(), (expected**2).sum())), 0.0)


class Tilt(NamedTuple):
    """How long stayers leave against newcomers. A young list has hardly seen them, and stays change their shape."""

    seniority: Floats  # [days so far]: their log, less its mean among those who leave
    slope: float
    sd: float

    @classmethod
    def of(cls, observed: Floats, expected: Floats) -> "Tilt":
        """One step of a Poisson regression from its prior, on the discharges [DAYS, days so far]."""
        seen, due = (_TILT_MEMORY ** np.arange(DAYS)[::-1] @ counts for counts in (observed, expected))
        logs = np.log(np.minimum(np.arange(len(due)), _OLDEST) + 2.0)
        seniority = logs - np.average(logs, weights=due + 1e-9)
        variance = 1 / (due @ seniority**2 + _TILT_SD**-2)
        return cls(seniority, float(variance * seen @ seniority), float(np.hypot(variance**0.5, _LEAST_DRIFT)))

    def factors(self, scores: Floats) -> Floats:
        """[B, days so far], from standard normal `scores` [B]."""
        return np.asarray(np.exp(np.outer(self.slope + self.sd * scores, self.seniority)))


class Pace(NamedTuple):
    weekdays: Floats  # [7], from the day after the as-of date
    level: float  # the log of the factor of late,
    doubt: float  # and its variance
    drift: float  # the variance of its passing changes,
    noise: float  # and of each day's own
    tilt: Tilt

    @classmethod
    def of(cls, observed: Floats, expected: Floats) -> "Pace":
        """From the discharges [DAYS, days so far] up to the as-of date."""
        tilt, observed, expected = Tilt.of(observed, expected), observed.sum(axis=1), expected.sum(axis=1)
        seen, due = observed.reshape(-1, 7), expected.reshape(-1, 7)
        by_weekday = due.sum(axis=0) * ratio(seen.sum(), due.sum(), 1.0)
        spread = _excess(seen.sum(axis=0), by_weekday)
        weekdays = (1 + spread * seen.sum(axis=0)) / (1 + spread * by_weekday)
        due = due * (weekdays := weekdays / weekdays.mean())
        by_week = _excess(seen.sum(axis=1), due.sum(axis=1))
        drift = (by_week + _USUAL_DRIFT**2) / 2
        noise = _excess(seen, due * ratio(seen.sum(axis=1), due.sum(axis=1), 1.0)[:, None])
        weights = _MEMORY ** np.arange(DAYS)[::-1]
        level = np.log((1 + drift * weights @ observed) / (1 + drift * weights @ due.ravel()))
        doubt = float(drift / (1 + drift * weights @ due.ravel()))
        return cls(weekdays, float(level), doubt, by_week + _LEAST_DRIFT**2, noise, tilt)

    def factors(self, scores: Floats) -> Floats:
        """[B, days] after the as-of date, from standard normal `scores` [2, B, days + 1]."""
        level, logs = self.level + self.doubt**0.5 * scores[0, :, 0], self.noise**0.5 * scores[1, :, 1:]
        passing = np.zeros(len(logs))
        for day in range(logs.shape[1]):
            passing = _MEMORY * passing + (self.drift * (1 - _MEMORY**2)) ** 0.5 * scores[0, :, day + 1]
            logs[:, day] += _LASTING ** (day + 1) * level + passing
        return np.asarray(np.exp(logs) * np.resize(self.weekdays, logs.shape[1]))
