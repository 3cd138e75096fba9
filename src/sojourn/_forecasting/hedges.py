"""A census drawn some way towards "no change": real ones have moved less than the fitted epidemic says.

The hedge takes back a share of the change that the fit expects, on the log scale. It does not act where growth is not
damped. The share is in `Defaults`, and was chosen with benchmarks/bed_skill.py.
"""

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._forecasting.census import Turnover
from sojourn._forecasting.model import Model
from sojourn._forecasting.parameters import Pull


def hedged(model: Model, theta: Floats, s: int, adjusted: Turnover, pull: Pull) -> Turnover:
    """A census as it will be reported, with its first days drawn a little towards the last count.

    This fades before a new intervention reaches the beds, and is left out where reports are as calm as a simulation's.
    """
    defaults, counts, turnover = model.study.defaults, model.censuses[s], model.as_reported(theta, s, adjusted)
    expected, factors = np.median(turnover.following(counts, model.gains(theta, s))[0], axis=0), np.ones(counts.shape)
    for group, last in enumerate(np.flatnonzero(row >= 0).max(initial=-1) for row in counts):
        days = np.arange(1, counts.shape[1] - last)
        weights = defaults.hedge * pull.unrest * bool(pull.share) * np.exp(-((days / defaults.hedge_days) ** 2))
        if last >= 0:
            factors[group, last + 1 :] = ((counts[group, last] + 0.5) / (expected[group, last + 1 :] + 0.5)) ** weights
    return turnover.times(factors)
