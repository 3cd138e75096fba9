"""A hospital's admissions ahead, from its records.

So few counts show the fitted epidemic's trend poorly. Their own `Wave` takes its place, and the fitted epidemic tells
what the scenario's later changes do to that: its admissions with those changes, over those without them.
"""

from dataclasses import replace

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
_BESIDE_CASES = 0.5  # the wave's share where another series shows infections sooner
_SOURCES = {  # by that share
    1.0: "For four weeks, admissions go on from their own recent course as real waves have, and not by the fitted Rt.",
    _BESIDE_CASES: "For four weeks, admissions lie midway between their own recent course and the fitted epidemic's.",
    0.0: "Admissions follow the fitted epidemic, since only that can take the scenario's recent changes or [fit] keys. "
    "So they may differ from those of a scenario without these by more than their effect.",
}


def _has_unseen_changes(model: Model, s: int) -> bool:
    """Whether the scenario states something that has begun, but that admissions do not show in full yet."""
    problem, past = model.keys.central.dynamics.single, model.timeline.past
    unseen, measures, arrivals = past - model.study.timings[s].mean, problem.mixing.measures, problem.imports
    changes = np.concatenate([measures.begin, measures.end, arrivals.begin, arrivals.end], axis=None)
    stated = [(unseen < changes) & (changes < past), (arrivals.variant > 0) & (arrivals.begin < past)]
    if not problem.graph.is_plain:
        _, doses, variants = problem.records
        stated += [(doses.begin < past) & (doses.end > unseen) & doses.rate.any(axis=(2, 3)), variants.share % 1 > 0]
    return any(each.any() for each in stated)


def wave_share(model: Model) -> float:
    """The wave's weight, on the log scale. It has none where the user has said how the fitted epidemic goes on."""
    study, fit = model.study, model.study.scenario.fit
    if not study.context.is_exact("admissions") or fit.damping is not None or fit.drift is not None or fit.pooled == 0:
        return 0.0
    s = study.index("admissions")
    return 0.0 if _has_unseen_changes(model, s) else _BESIDE_CASES if s else 1.0


def notes_on_admissions(model: Model) -> list[str]:
    return [Message("wave", _SOURCES[wave_share(model)])] if model.study.context.is_exact("admissions") else []


def needs_population(model: Model) -> bool:
    """The wave slows as real ones have, whatever the number of people."""
    return wave_share(model) < 1 or model.timeline.future > _DAYS


def _unchanged(model: Model, theta: Floats, s: int) -> Floats:
    """[B, days]: the fitted epidemic's admissions if nothing that the scenario states came after the as-of date."""
    frozen = Model(replace(model.study, timeline=model.timeline._replace(frozen=True)))
    return np.asarray(frozen.as_reported(theta, s, frozen.curves(theta).series[s]).arriving.sum(axis=1))


def wave_factors(
    model: Model, theta: Floats, pull: Pull, noise: float, random: np.random.Generator, draws: int
) -> Floats:
    """[draws, 1, days] on the fitted epidemic's admissions after the as-of date. `theta` is [draws or 1, P].

    The fit gives the weekdays, the `noise` of a day's count, and the days to leave out. The wave's draws are paired
    with its own by rank, so that admissions are high where infections are.
    """
    s, past, size = model.study.index("admissions"), model.timeline.past, max(noise, 1e-3) ** -2
    fitted, reports = _unchanged(model, theta, s), model.study.reported[s][1]
    weekdays = model.weekday_factors(theta, "admissions").mean(axis=0)[model.weekdays]
    days, counts = reports.last + past - 1, reports.counts.sum(axis=0)
    counts[slips(negative_binomial.residuals(counts, np.median(fitted[:, days], axis=0), np.array(size)))] = np.nan
    wave, ahead = Wave(), slice(past, past + min(model.timeline.future, _DAYS))
    *_, belief = wave.beliefs(counts, weekdays[days], size)
    means = wave.means(belief, draws, ahead.stop - past, random, slowing=bool(pull.share)) * weekdays[ahead]
    if len(theta) > 1:
        means = means[np.argsort(means.sum(axis=1))][np.argsort(np.argsort(fitted[:, ahead].sum(axis=1)))]
    factors = (means / fitted[:, ahead]) ** wave_share(model)
    return np.pad(factors, ((0, 0), (0, model.timeline.days - ahead.stop)), "edge")[:, None]
