"""From a posterior to the days after its as-of date."""

from dataclasses import replace
from typing import Any

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._errors import InputError
from sojourn._forecasting import blend, hub
from sojourn._forecasting.admissions import needs_population, notes_on_admissions
from sojourn._forecasting.beds import bed_figures, capacity_figures
from sojourn._forecasting.fitting import DRAWS, Progress, check_seed, fit_with
from sojourn._forecasting.future import Paths, State, most_probable, paths
from sojourn._forecasting.location_check import check_location
from sojourn._forecasting.mode import refitted
from sojourn._forecasting.model import Model
from sojourn._forecasting.outlines import measures_ahead, target_entry, warn_of_uncounted
from sojourn._forecasting.pooled.member import Outlook, Pooled
from sojourn._forecasting.priors import WEEK
from sojourn._forecasting.records import RECENT, Counts, Posterior, Prediction, Variable
from sojourn._forecasting.regional import regional
from sojourn._forecasting.regional_records import regional_posterior, regional_prediction
from sojourn._forecasting.reuse import check_same_weeks, fit_for
from sojourn._forecasting.scores import weekly
from sojourn._forecasting.study import Study, check_scenario, checked_date, has_census, has_regions, study
from sojourn._forecasting.track_record import track_record
from sojourn._messages import Log
from sojourn._parallel import one_thread
from sojourn._projection.capacity import capacities
from sojourn._projection.inputs import Inputs
from sojourn._projection.run_tables import dates
from sojourn._scenario import values as kinds
from sojourn._scenario.part import PlacedError
from sojourn._scenario.paths import recorded
from sojourn._scenario.scenario import Scenario

LEAST_DAYS, MOST_DAYS = 28, 365
_UNSLOWED_DRAWS = 400


def _daily(model: Model, drawn: Paths) -> dict[str, tuple[str, Floats]]:
    """The kind and the draws [B, G, days] of each series, and of each demand that no series stands for."""
    study = model.study
    daily = {t.name: (t.quantity.kind, counts) for (t, _), counts in zip(study.reported, drawn.reported, strict=True)}
    others = [demand for demand in study.demands if demand.label not in daily]
    return daily | {demand.label: ("occupancy", drawn.demands[demand.name][:, None]) for demand in others}


def _counts(model: Model, name: str, kind: str, daily: Floats) -> Counts:
    histories = [reports.history for target, reports in model.study.reported if target.name == name]
    ends = [int(history.times[-1]) for history in histories if history.period > 1]
    padded = np.pad(daily.sum(axis=1, keepdims=True), ((0, 0), (0, 0), (RECENT, 0)), "edge")
    return Counts(kind == "flow", np.maximum(padded[..., model.timeline.past :].round(), 0), ends[0] if ends else None)


def _draws(model: Model, daily: dict[str, tuple[str, Floats]], drawn: Paths) -> dict[str, Variable]:
    ahead, draws = slice(model.timeline.past, None), {}
    for name, (_, counts) in daily.items():
        values = counts[..., ahead].transpose(0, 2, 1)
        draws[name] = Variable(("date", "age"), values) if values.shape[2] > 1 else Variable(("date",), values[..., 0])
    if drawn.patients:
        draws["discharges"] = Variable(("date",), drawn.patients.discharges)
        for name, (present, new) in drawn.patients.beds.items():
            draws[f"{name}_present"] = Variable(("date",), present[:, 1:])
            draws[f"{name}_new"] = Variable(("date",), new[:, 1:])
    draws["infections"] = Variable(("date",), drawn.curves.infections[:, ahead])
    draws["Rt"] = Variable(("date",), drawn.curves.rt[:, ahead])
    return draws


def _warn_of_limits(study: Study) -> None:
    log = study.context.log
    uncounted = [demand for demand in study.demands if not any(study.targets[s].reports for s in demand.parts)]
    warn_of_uncounted(study.context, [demand.name for demand in uncounted])
    for demand in study.demands:
        if demand not in uncounted and not all(study.targets[s].reports for s in demand.parts):
            log.warn(
                "partly-counted-beds",
                f"Only some of the patients in {demand.name} are counted by a series. The others are estimated, and "
                "may be off by a factor of 2.",
            )
    if any(measure.when for measure in study.scenario.interventions):
        log.warn(
            "triggers-begin-off",
            "Triggers are off until the as-of date, and may fire at once after it. Give one that is in force already "
            "its dates instead, or it counts twice.",
        )


def _warnings(model: Model, fit: Posterior) -> list[str]:
    said = model.study.context.log.warnings
    moot = [] if needs_population(model) else [text for text in said if text.code == "unknown-population"]
    return [text for text in dict.fromkeys([*fit.summary["warnings"], *said]) if text not in moot]


def _with_pooled(model: Model, drawn: Paths, fit: Posterior, seed: int) -> tuple[Paths, float]:
    """The draws with the pooled model's share in them, and that share. It takes over from a fit that fails."""
    now, scenario = model.study, model.study.scenario
    share, reason = scenario.fit.pooled, blend.engine_only(now.written, fit.summary["method"])
    if share == 0 or (share is None and has_census(scenario)):
        return drawn, 0.0
    quiet = replace(now.context, log=Log())  # the fit has said all that there is to say of the reports
    try:
        pooled = Pooled.of(quiet, now.as_of, model.timeline.future, seed, DRAWS, lambda _: (now.written, quiet.inputs))
        outlook = Outlook(pooled, 0)
    except InputError:  # a series that has ended
        if share:
            raise
        return drawn, 0.0
    if reason:
        if blend.has_seasons(outlook):
            now.context.log.warn("not-pooled", blend.NOT_POOLED.format(reason))
        return drawn, 0.0
    if share is None and (fit.summary["diagnostics"]["poor"] or blend.is_absurd(model, drawn, outlook)):
        share = 1.0
        now.context.log.warn(
            "pooled-alone",
            "The fitted epidemic misses the reports or leads far away from them, so this forecast comes from the "
            "pooled model, which follows their weekly trend. fit.pooled = 0 gives the fitted epidemic's.",
        )
    share = blend.WITH_SEASONS * blend.has_seasons(outlook) if share is None else share
    return blend.blended(model, drawn, outlook, share) if share else drawn, share


def _unslowed(now: Study, model: Model, state: State, drawn: Paths, seed: int) -> Paths | None:
    """Some of the draws again without damping, if infections are rising and the forecast expects that to slow."""
    today, generation = model.timeline.past - 1, min(round(model.study.generation_time), model.timeline.past - 1)
    rising = np.median(drawn.curves.infections[:, today] - drawn.curves.infections[:, today - generation]) > 0
    if not (model.study.demands and state.pull.share and rising):
        return None
    # Damping has bent the last fitted week too, so the draws are moved by what fitting without it changes.
    free = now.scenario.model_copy(update={"fit": now.scenario.fit.model_copy(update={"damping": 0.0})})
    past, some = Model(replace(now, scenario=free)), state.first(_UNSLOWED_DRAWS)
    damped = most_probable(past, state).mean(axis=0)
    mode = refitted(past, damped, state.usual_scales(), state.pull._replace(share=0.0))
    moved = {
        name: some.blocks[name] + (mode.theta - damped)[past.places[name]] for name in some.blocks.keys() & past.places
    }
    return paths(model, State(some.blocks | moved, some.scales, mode.pull), seed)


def predict(now: Study, fit: Posterior, days: int, location: str, seed: int, *, for_planner: bool) -> Prediction:
    """Continue a fit. Only `for_planner` are its record of recent weeks and the case of unslowed growth worked out."""
    assert fit.state
    scenario, state, model = now.scenario, fit.state, Model(now.ahead(days))
    if scenario.fit.damping is not None:
        state = state._replace(pull=state.pull._replace(share=scenario.fit.damping))
    drawn, past = paths(model, state, seed), model.timeline.past
    drawn, share = _with_pooled(model, drawn, fit, seed)
    unslowed, daily = _unslowed(now, model, state, drawn, seed) if for_planner else None, _daily(model, drawn)
    summary = {
        "name": scenario.name or "scenario",
        "as_of": str(now.as_of),
        "reference_date": now.date(int(hub.week_ends(now.as_of)[0])),
        "days": days,
        "location": location,
        "seed": seed,
        "rt": fit.summary["rt"],
        "damping": state.pull.share,
        "pooled": share,
        "targets": {
            name: target_entry(scenario, name, kind == "flow", d[..., past:].sum(axis=1))
            for name, (kind, d) in daily.items()
        },
        "beds": bed_figures(model, drawn, unslowed),
        "capacity": capacity_figures(model, capacities(now.context, days, now.as_of), drawn, unslowed),
        "record": track_record(now, fit.state) if for_planner else {},
        "interventions": measures_ahead(now.context, now.as_of, days),
        "diagnostics": fit.summary["diagnostics"],
    }
    if drawn.patients:
        summary["present"] = {name: int(parts[0, 0, 0]) for name, parts in drawn.patients.beds.items()}
    _warn_of_limits(model.study)
    summary["warnings"] = _warnings(model, fit)
    summary |= {"notes": [*fit.summary["notes"], *notes_on_admissions(model)], "scenario": recorded(now.written)}
    ends = np.arange(hub.week_ends(now.as_of)[0] - WEEK, now.first + 5, -WEEK)[::-1]
    weeks = {target.name: weekly(reports.history, ends, target.is_flow) for target, reports in now.reported}
    labels = {"date": dates(now.as_of, model.timeline.times[past:]), "age": np.array(scenario.ages or (), str)}
    counts = {name: _counts(model, name, *draws) for name, draws in daily.items()}
    table = hub.quantile_table(now.as_of, [location], counts)
    return Prediction(summary, fit, _draws(model, daily, drawn), labels, table, weeks, (location,), counts)


def forecast_with(
    scenario: Scenario,
    inputs: Inputs,
    *,
    as_of: Any,
    fit: Posterior | None = None,
    days: int = LEAST_DAYS,
    location: str | None = None,
    method: str = "laplace",
    seed: int = 0,
    progress: Progress = lambda done, total: None,
    for_planner: bool = True,
) -> Prediction:
    check_scenario(scenario)
    until = fit.as_of if fit else scenario.fit.as_of if as_of is None else checked_date(as_of, "as_of")
    location, seed = hub.checked_location(location), check_seed(seed)
    if not LEAST_DAYS <= kinds.inside("days", kinds.whole, days) <= MOST_DAYS:
        raise PlacedError(f"is {days}. A forecast covers from {LEAST_DAYS} to {MOST_DAYS} days.", "days")
    if fit and as_of is not None and checked_date(as_of, "as_of") != fit.as_of:
        raise InputError(f"The as-of date is {as_of}, but the fit is as of {fit.as_of}. Leave one of them out.")
    if has_regions(scenario):
        method = fit.summary["method"] if fit else method
        made = regional(scenario, inputs, until, int(days), method, seed, progress)
        prediction = regional_prediction(made, location)
        if fit:
            check_same_weeks(prediction.posterior, fit)
        return prediction
    check_location(scenario, inputs, location, until)
    posterior = fit or fit_with(scenario, inputs, as_of, method, seed, progress)
    with one_thread():
        now = study(scenario, posterior.as_of, inputs)
        posterior = fit_for(now, fit, progress) if fit else posterior
        return predict(now, posterior, int(days), location or scenario.name or "all", seed, for_planner=for_planner)


def fit_anywhere(
    scenario: Scenario,
    inputs: Inputs,
    as_of: Any,
    method: str,
    seed: int,
    progress: Progress = lambda done, total: None,
) -> Posterior:
    """The fit of one place, or of regions."""
    check_scenario(scenario)
    if not has_regions(scenario):
        return fit_with(scenario, inputs, as_of, method, seed, progress)
    return regional_posterior(regional(scenario, inputs, as_of, LEAST_DAYS, method, check_seed(seed), progress))
