"""How much of a forecast comes from the pooled model and how much from the fitted epidemic, and how the two mix."""

import numpy as np

from sojourn._engine.arrays import Floats, ratio
from sojourn._forecasting.day_zero import stated_immune
from sojourn._forecasting.future import Paths, completed
from sojourn._forecasting.laplace import paired_by_rank
from sojourn._forecasting.model import Model
from sojourn._forecasting.pooled.covariances import YEAR
from sojourn._forecasting.pooled.member import Outlook
from sojourn._forecasting.records import RECENT
from sojourn._forecasting.study import has_census
from sojourn._scenario.initial import method_of
from sojourn._scenario.part import PlacedError
from sojourn._scenario.scenario import Scenario

WITH_CENSUS, WITH_SEASONS = 0.4, 0.75  # see benchmarks/pooled_share.py
NOT_POOLED = (
    "Only the fitted epidemic can follow {}, so neither other regions nor earlier years inform this forecast. "
    "To compare it with a scenario that lacks this, set fit.pooled = 0 in both."
)
# The fitted epidemic's median lies beyond this quantile of the pooled model, and twofold from its median.
_ABSURD = 0.005
_CHECKED_DAYS = 14


def engine_only(scenario: Scenario, method: str = "laplace") -> str | None:
    """What in a scenario only the fitted epidemic can follow, if anything."""
    keys = {
        "a trigger": any(measure.when for measure in scenario.interventions),
        "imported infections": scenario.imports or any(data.imported for data in scenario.data.values()),
        "[[vaccination]]": scenario.vaccination,
        "[[variants]]": scenario.variants,
        "the immune of [initial]": stated_immune(scenario),
        "[uncertain]": scenario.uncertain,
        "[patients]": scenario.patients,
        "its own [initial]": method_of(scenario.initial) in ("seed", "incidence") and scenario.start,
        "fit.damping": scenario.fit.damping is not None,
        "fit.drift": scenario.fit.drift is not None,
        "the method mcmc": method == "mcmc",
    }
    reason = next((words for words, value in keys.items() if value), None)
    if reason and scenario.fit.pooled:
        raise PlacedError(f"the pooled model cannot follow {reason}. Set this to 0, or remove that.", "fit.pooled")
    return reason


def has_seasons(outlook: Outlook) -> bool:
    """Whether the reports are weekly, and go back more than a year. Daily ones show the fitted epidemic more."""
    panel = outlook.pooled.trends[outlook.pooled.lead].panel
    return panel.history.period > 1 and bool(np.count_nonzero(~np.isnan(panel.weeks.counts[outlook.region])) > YEAR)


def is_absurd(model: Model, drawn: Paths, outlook: Outlook) -> bool:
    """Whether the fitted epidemic expects counts in the next two weeks that the pooled model all but rules out."""
    for (target, _), counts in zip(model.study.reported, drawn.reported, strict=True):
        if target.is_flow:
            ours = np.median(counts[..., model.timeline.past :][..., :_CHECKED_DAYS].sum(axis=(1, 2)))
            theirs = outlook.reported(target.name)[:, RECENT:][:, :_CHECKED_DAYS].sum(axis=1)
            far = abs(np.log((ours + 1) / (np.median(theirs) + 1))) > np.log(2)
            if far and min(np.mean(theirs <= ours), np.mean(theirs >= ours)) < _ABSURD:
                return True
    return False


def _averaged(own: Floats, pooled: Floats, share: float) -> Floats:
    """[B, n]: on each day the weighted mean of both quantiles, in the order of the heavier one's draws."""
    mixed = (1 - share) * np.sort(own, axis=0) + share * np.sort(pooled, axis=0)
    heavier, placed = pooled if share >= 0.5 else own, np.empty(own.shape)
    ties = 1e-9 * heavier.mean(axis=1, keepdims=True)
    np.put_along_axis(placed, np.argsort(heavier + ties, axis=0, kind="stable"), mixed, axis=0)
    return placed


def blended(model: Model, drawn: Paths, outlook: Outlook, share: float) -> Paths:
    """The fitted epidemic's draws with a `share` of the pooled model.

    At any share the draws are paired with the pooled ones by rank, so that those of all regions are joint.
    """
    study, past = model.study, model.timeline.past
    recent = slice(-min(past, RECENT) - model.timeline.future, None)
    anchor, lead = drawn.reported[0][..., past:].sum(axis=(1, 2)), outlook.reported(study.targets[0].name)
    order = paired_by_rank(anchor, lead[:, RECENT:].sum(axis=1))
    counts, counted = [values[order] for values in (*drawn.reported, *drawn.uncounted)], has_census(study.scenario)
    for target, values in zip(study.targets, counts, strict=True):
        if share and (target.reports or not counted):
            theirs = outlook.reported(target.name) if target.reports else outlook.uncounted(target.quantity)
            total = values[..., recent].sum(axis=1)
            mixed = np.round(np.cumsum(_averaged(total, theirs[:, recent], share), axis=1))  # rounding keeps sums
            ages = ratio(values[..., recent], total[:, None], 1 / values.shape[1])
            values[..., recent] = np.round(np.maximum(np.diff(mixed, axis=1, prepend=0), 0)[:, None] * ages)
    times = model.timeline.times
    infections = _averaged(drawn.curves.infections[order], outlook.infections(times), share)
    curves = drawn.curves._replace(
        infections=infections, rt=_averaged(drawn.curves.rt[order], outlook.rt(times), share)
    )
    return completed(model, curves, counts, drawn.patients)
