"""A hospital's admissions ahead, from its records.

So few counts show the fitted epidemic's trend poorly. Their own `Wave` takes its place, and the fitted epidemic tells
what the scenario's recent and later changes do to that: its admissions with those changes, over those without them.
"""

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._forecasting.model import Model
from sojourn._forecasting.outliers import slips
from sojourn._forecasting.parameters import Pull
from sojourn._forecasting.priors import WEEK
from sojourn._messages import Message
from sojourn._surveillance import negative_binomial
from sojourn._surveillance.phases import Wave

_DAYS = 4 * WEEK  # after these, admissions go on as the fitted epidemic's do
_DRAWS = 1000  # from which the median of the wave is taken
_BESIDE_CASES = 0.5  # the wave's share where another series shows infections sooner
_SOURCES = {  # by that share
    1.0: "For four weeks, admissions go on from their own recent course as real waves have, and not by the fitted Rt.",
    _BESIDE_CASES: "For four weeks, admissions lie midway between their own recent course and the fitted epidemic's.",
    0.0: "Admissions follow the fitted epidemic, since only that can take the scenario's variants, recent doses or "
    "[fit] keys. To compare it with a scenario that lacks these, set fit.pooled = 0 in both.",
}


def _unseen_from(model: Model, s: int) -> int:
    """The day of the run from which on admissions do not show a change in full yet."""
    return max(model.timeline.past - round(model.study.timings[s].mean) - WEEK, 1)


def _immunity_is_shifting(model: Model, s: int) -> bool:
    """Whether a variant is spreading, or doses were given lately. Neither can be taken out of the fitted past."""
    problem, past = model.keys.central.dynamics.single, model.timeline.past
    if problem.graph.is_plain:
        return False
    (_, doses, variants), arrivals = problem.records, problem.imports
    given = (doses.begin < past) & (doses.end > _unseen_from(model, s)) & doses.rate.any(axis=(2, 3))
    return any(each.any() for each in (given, variants.share % 1 > 0, (arrivals.variant > 0) & (arrivals.begin < past)))


def wave_share(model: Model) -> float:
    """The wave's weight, on the log scale. It has none where the user has said how the fitted epidemic goes on."""
    study, fit = model.study, model.study.scenario.fit
    if not study.context.is_exact("admissions") or fit.damping is not None or fit.drift is not None or fit.pooled == 0:
        return 0.0
    s = study.index("admissions")
    return 0.0 if _immunity_is_shifting(model, s) else _BESIDE_CASES if s else 1.0


def notes_on_admissions(model: Model) -> list[str]:
    return [Message("wave", _SOURCES[wave_share(model)])] if model.study.context.is_exact("admissions") else []


def needs_population(model: Model) -> bool:
    """The wave slows as real ones have, whatever the number of people."""
    return wave_share(model) < 1 or model.timeline.future > _DAYS


def wave_factors(
    model: Model, theta: Floats, fitted: Floats, pull: Pull, noise: float, random: np.random.Generator
) -> Floats:
    """[B, 1, days] on the admissions after the as-of date. `fitted` [B, G, days] are those of `theta` [B, P].

    The fit gives the weekdays, the `noise` of a day's count, and the days to leave out. The wave's draws are paired
    with its own by rank, so that admissions are high where infections are. A single `theta` gets their median.
    """
    s, past, size = model.study.index("admissions"), model.timeline.past, max(noise, 1e-3) ** -2
    frozen, fitted, reports = model.frozen(_unseen_from(model, s)), fitted.sum(axis=1), model.study.reported[s][1]
    unchanged = frozen.as_reported(theta, s, frozen.curves(theta).series[s]).arriving.sum(axis=1)
    weekdays = model.weekday_factors(theta, "admissions").mean(axis=0)[model.weekdays]
    days, counts = reports.last + past - 1, reports.counts.sum(axis=0)
    counts[slips(negative_binomial.residuals(counts, np.median(fitted[:, days], axis=0), np.array(size)))] = np.nan
    wave, ahead = Wave(), slice(past, past + min(model.timeline.future, _DAYS))
    *_, belief = wave.beliefs(counts, (weekdays * np.median(fitted / unchanged, axis=0))[days], size)
    draws = len(theta) if len(theta) > 1 else _DRAWS
    means = wave.means(belief, draws, ahead.stop - past, random, slowing=bool(pull.share)) * weekdays[ahead]
    if len(theta) > 1:
        means = means[np.argsort(means.sum(axis=1))][np.argsort(np.argsort(unchanged[:, ahead].sum(axis=1)))]
    else:
        means = np.median(means, axis=0, keepdims=True)
    factors = (means / unchanged[:, ahead]) ** wave_share(model)
    return np.pad(factors, ((0, 0), (0, model.timeline.days - ahead.stop)), "edge")[:, None]
