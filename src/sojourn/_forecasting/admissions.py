"""A hospital's admissions ahead, from its records.

So few counts show the fitted epidemic's trend poorly. Their own `Wave` takes its place, and the fitted epidemic tells
what the scenario's recent and later changes do to that: its admissions with those changes, over those without them.
"""

import numpy as np

from sojourn._engine.arrays import Floats, Ints
from sojourn._forecasting.laplace import paired_by_rank
from sojourn._forecasting.model import Model
from sojourn._forecasting.outliers import slips
from sojourn._forecasting.parameters import Pull
from sojourn._forecasting.priors import WEEK
from sojourn._messages import Message
from sojourn._surveillance import negative_binomial
from sojourn._surveillance.phases import Wave

_DAYS = 4 * WEEK  # after these, admissions go on as the fitted epidemic's do
_SHOWING = np.arange(-WEEK, 4, 2)  # days from the mean time between infection and admission
_DRAWS = 1000  # from which the median of the wave is taken
_BESIDE_CASES = 0.5  # the wave's share where another series shows infections sooner
_SOURCES = {  # by that share
    1.0: "For four weeks, admissions go on from their own recent course as real waves have, and not by the fitted Rt.",
    _BESIDE_CASES: "For four weeks, admissions lie midway between their own recent course and the fitted epidemic's.",
    0.0: "Admissions follow the fitted epidemic, since only that can take the scenario's variants, recent doses or "
    "[fit] keys. To compare it with a scenario that lacks these, set fit.pooled = 0 in both.",
}


def _showing(model: Model, s: int) -> Ints:
    """Days of the run: admissions show a change before the first in full, and one after the last not at all."""
    past = model.timeline.past
    return np.clip(past - round(model.study.timings[s].mean) + _SHOWING, 1, past)


def _immunity_is_shifting(model: Model, s: int) -> bool:
    """Whether a variant is spreading, or doses were given lately. Neither can be taken out of the fitted past."""
    problem, past = model.keys.central.dynamics.single, model.timeline.past
    if problem.graph.is_plain:
        return False
    (_, doses, variants), arrivals = problem.records, problem.imports
    given = (doses.begin < past) & (doses.end > _showing(model, s)[0]) & doses.rate.any(axis=(2, 3))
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


def _unchanged(model: Model, theta: Floats, s: int, day: int) -> Floats:
    """[B, days]: the fitted epidemic's admissions without what the scenario changes from a `day` of the run on."""
    frozen = model.frozen(day)
    return np.asarray(frozen.as_reported(theta, s, frozen.curves(theta).series[s]).arriving.sum(axis=1))


def _recent_effect(model: Model, theta: Floats, s: int) -> Floats:
    """[days]: the factor by which past changes move admissions, each as far as they do not show it yet."""
    theta, (first, *later) = theta.mean(axis=0, keepdims=True), _showing(model, s)
    with_all, without = (_unchanged(model, theta, s, day)[0] for day in (model.timeline.past, first))
    if np.allclose(with_all, without):
        return np.ones(len(with_all))
    logs = np.log([without, *(_unchanged(model, theta, s, day)[0] for day in later)])
    return np.asarray(with_all / np.exp(logs.mean(axis=0)))


def wave_factors(model: Model, theta: Floats, pull: Pull, noise: float, random: np.random.Generator) -> Floats:
    """[B, 1, days] on the admissions of the fitted epidemics `theta` [B, P] after the as-of date.

    The fit gives the weekdays, the `noise` of a day's count, and the days to leave out. The wave's draws are paired
    with its own by rank, so that admissions are high where infections are. A single `theta` gets their median.
    """
    s, past, size = model.study.index("admissions"), model.timeline.past, max(noise, 1e-3) ** -2
    fitted, reports = _unchanged(model, theta, s, past), model.study.reported[s][1]
    known = model.weekday_factors(theta, "admissions").mean(axis=0)[model.weekdays] * _recent_effect(model, theta, s)
    days, counts = reports.last + past - 1, reports.counts.sum(axis=0)
    counts[slips(negative_binomial.residuals(counts, np.median(fitted[:, days], axis=0), np.array(size)))] = np.nan
    wave, ahead = Wave(), slice(past, past + min(model.timeline.future, _DAYS))
    *_, belief = wave.beliefs(counts, known[days], size)
    draws = len(theta) if len(theta) > 1 else _DRAWS
    means = wave.means(belief, draws, ahead.stop - past, random, slowing=bool(pull.share)) * known[ahead]
    if len(theta) > 1:
        means = means[paired_by_rank(means.sum(axis=1), fitted[:, ahead].sum(axis=1))]
    else:
        means = np.median(means, axis=0, keepdims=True)
    factors = (means / fitted[:, ahead]) ** wave_share(model)
    return np.pad(factors, ((0, 0), (0, model.timeline.days - ahead.stop)), "edge")[:, None]
