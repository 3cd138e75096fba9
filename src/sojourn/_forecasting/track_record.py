"""How forecasts of each census would have done on the same files in recent weeks, beside the simple rules.

Each earlier week is fitted again to the reports up to it. For speed it keeps today's estimates of how noisy the series
are, and its forecast is the most probable course, not the median of draws. `backtest` makes neither shortcut.
"""

import datetime as dt
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._errors import InputError
from sojourn._forecasting.admissions import wave_factors, wave_share
from sojourn._forecasting.beds import HORIZONS
from sojourn._forecasting.cohorts import followed
from sojourn._forecasting.future import State, most_probable, stream
from sojourn._forecasting.hedges import hedged
from sojourn._forecasting.mode import refitted
from sojourn._forecasting.model import Model
from sojourn._forecasting.priors import WEEK
from sojourn._forecasting.rules import simple_rules
from sojourn._forecasting.study import Study, study

WEEKS = 6
_NEAR = 3  # days: so recent a count stands in for one that a weekend lacks


def _counts(census: Study, s: int) -> tuple[Floats, Floats]:
    """The times and the values of a series' counts, over all its groups."""
    reports = census.reported[s][1]
    totals = reports.counts.sum(axis=0)
    return reports.last[~np.isnan(totals)].astype(float), totals[~np.isnan(totals)]


def _a_week_earlier(model: Model, later: dict[str, Floats]) -> Floats:
    """[P]: a point to search from, given the blocks of parameters that were fitted a week later."""
    theta = np.zeros(model.count)
    for name, place in model.places.items():
        values, count = later.get(name, np.zeros(0)), place.stop - place.start
        if len(values) > 1 and name.split("/")[-1] in ("contacts", "level", "wobble"):
            theta[place] = values[np.maximum(np.arange(-count, 0) + len(values) - 1, 0)]
        elif len(values) == count:
            theta[place] = values
    return theta


def _earlier(now: Study, state: State) -> Iterator[tuple[int, Study, dict[int, Floats]]]:
    """For each earlier week that can be fitted: the days back, its study, and each census [days] from that day on."""
    scenario = now.written.model_copy(update={"start": now.context.scenario.start})
    blocks, pull = {name: draws.mean(axis=0) for name, draws in state.blocks.items()}, state.pull
    scales = state.usual_scales()
    for back in range(WEEK, WEEK * WEEKS + 1, WEEK):
        try:
            then = study(scenario, now.as_of - dt.timedelta(back), now.context.inputs, read_until=now.as_of)
            model = Model(then)
        except InputError:  # the file begins later, or has a gap there
            continue
        known = {name: scales.get(name, spread.median) for name, spread in model.prior(pull).spreads.items()}
        mode = refitted(model, _a_week_earlier(model, blocks), known, pull)
        blocks, pull = {name: mode.theta[place] for name, place in model.places.items()}, mode.pull
        ahead = Model(then.ahead(max(HORIZONS)))
        theta = most_probable(ahead, State.of(model, mode.theta[None], {}, pull))
        curves, expected = ahead.curves(theta).series, {}
        for s in model.censuses:
            census, _ = hedged(ahead, theta, s, curves[s], pull).following(ahead.censuses[s], ahead.gains(theta, s))
            expected[s] = census[0, :, then.timeline.past - 1 :].sum(axis=0)
        if (hospital := then.context.hospital) and hospital.series:
            s = then.index("admissions")
            admissions = ahead.as_reported(theta, s, curves[s]).arriving[..., then.timeline.past :]
            if wave_share(ahead):
                admissions *= wave_factors(ahead, theta, pull, known["admissions/noise"], stream(0, "wave"))
            beds = followed(hospital, admissions).beds
            expected |= {then.index(name): parts.sum(axis=0)[0] for name, parts in beds.items()}
        yield back, then, expected


def _scored(forecasts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """By horizon: the mean absolute error of Sojourn and of each rule."""
    rows = []
    for days in HORIZONS:
        if chosen := [made for made in forecasts if made["days"] == days]:
            errors = {
                name: float(np.mean([abs(made[name] - made["observed"]) for made in chosen]))
                for name in ("sojourn", "no_change", "trend")
            }
            rows.append({"days": days, "forecasts": len(chosen), "error": errors})
    return rows


def track_record(now: Study, state: State) -> dict[str, dict[str, Any]]:
    """For each census: the `forecasts` that its counts can now score, and their `scores`."""
    censuses = {target.name: _counts(now, s) for s, (target, _) in enumerate(now.reported) if not target.is_flow}
    forecasts: dict[str, list[dict[str, Any]]] = {name: [] for name in censuses}
    for back, then, expected in _earlier(now, state) if censuses else ():
        for s, days in itertools.product(expected, [days for days in HORIZONS if days <= back]):
            name = then.targets[s].name
            times, counts = censuses[name]
            near = np.flatnonzero((times <= days - back) & (times > days - back - _NEAR))
            if len(near) and len((known := _counts(then, s))[0]):
                ahead = int(times[near[-1]]) + back
                made = {"as_of": str(then.as_of), "days": days, "date": then.date(ahead)}
                values = {"observed": counts[near[-1]], "sojourn": expected[s][ahead], **simple_rules(*known, ahead)}
                forecasts[name].append(made | {key: round(float(value)) for key, value in values.items()})
    return {name: {"scores": _scored(made), "forecasts": made[::-1]} for name, made in forecasts.items()}
