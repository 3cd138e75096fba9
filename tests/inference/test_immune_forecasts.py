"""Fits and forecasts with cycles, immunity, doses and variants, against the epidemics that gave their reports."""

import numpy as np
import pandas as pd
import pytest
from immune_epidemics import KINDS, NEW, VACCINE, ahead, date, disease, gamma, told, truth

import sojourn
from sojourn._forecasting.blend import engine_only
from sojourn._forecasting.future import most_probable
from sojourn._forecasting.model import Model
from sojourn._forecasting.study import study
from sojourn._projection.inputs import Inputs

UNDAMPED = {"fit": {"damping": 0}}
CAMPAIGN = KINDS["doses ahead"][0]["vaccination"]


def medians(forecast, name):
    return np.median(forecast._prediction.draws[name].values, axis=0)


@pytest.mark.parametrize(
    ("kind", "dated"), [*((kind, True) for kind in KINDS), ("doses so far", False), ("variant", False)]
)
def test_a_forecast_follows_the_epidemic(kind, dated):
    forecast = sojourn.forecast(told(kind, "cases", dated=dated, **UNDAMPED), as_of=date(KINDS[kind][1]))
    assert medians(forecast, "cases") == pytest.approx(ahead(kind, "cases"), rel=0.02)
    assert medians(forecast, "hospital")[6::7] == pytest.approx(ahead(kind, "hospital")[6::7], rel=0.05)
    assert forecast.summary()["rt"]["median"] == pytest.approx(truth(kind)["Rt"].iloc[-29], rel=0.01)


def test_a_campaign_ahead_shares_a_fit_and_lowers_the_forecast_as_it_lowers_the_run():
    fit = sojourn.fit(told("doses ahead", "cases", vaccination=[], **UNDAMPED))
    lower, usual = (
        medians(sojourn.forecast(told("doses ahead", "cases", vaccination=doses, **UNDAMPED), fit=fit), "cases")
        for doses in (CAMPAIGN, [])
    )
    assert lower / usual == pytest.approx(ahead("doses ahead", "cases") / ahead("step-down", "cases"), rel=0.01)
    assert lower[-1] < 0.6 * usual[-1]


def test_a_vaccine_without_effect_and_a_variant_like_its_parent_change_nothing():
    plain = {"disease": disease(), "vaccination": []}
    idle = {"disease": disease(immunity={"V": {"protection": 0}}), "variants": [{"name": "same", "share": 0.3}]}
    one, other = (sojourn.forecast(told("doses ahead", "admissions", **keys)) for keys in (plain, idle))
    assert medians(other, "hospital") == pytest.approx(medians(one, "hospital"), rel=0.01)


def test_the_stated_immune_are_there_on_day_zero_whatever_the_fit_infects_before():
    initial = {"recovered": 3e6, "immune": {"V": 2e6}, "immune_days_ago": {"least": 10, "most": 120}}
    keys = {"disease": disease({"R -> S": gamma(150, 60)}, immunity=VACCINE), "initial": initial}
    scenario = told("step-down", "cases", variants=[NEW | {"share": 0.4}], **keys)
    model = Model(study(scenario, date(120), Inputs()))
    dynamics, state = model.keys.central.dynamics, sojourn.fit(scenario)._posterior.state
    theta = most_probable(model, state).mean(axis=0, keepdims=True)
    run, names = model.trajectories(theta, dynamics).run, dynamics.context.layout.names
    for name, people in (("R", 3e6), ("V", 2e6)):
        assert run.occupancy[names.compartment(name), 0, 0, 0, -1] == pytest.approx(people, rel=0.002)
    today = run.flows[:, 0, 0, 0, -1]
    assert today[names.graph.tally].sum() / today[names.graph.infection].sum() == pytest.approx(0.4, abs=0.01)


def test_the_pooled_model_is_left_out_where_immune_people_are_stated():
    assert engine_only(told("doses so far", "cases", vaccination=[]))
    assert not engine_only(told("waning", "cases"))


def test_a_backtest_gives_each_date_the_doses_and_the_variant_of_its_time():
    later = {"cases": {"file": truth("variant")["cases"].round(), "cumulative": False}}
    scenario = told("variant", dated=False, start=date(0), data=later, **UNDAMPED)
    medians = sojourn.backtest(scenario, first=date(107), last=date(114)).to_frame().query("output_type_id == 0.5")
    medians = medians[medians["target"] == "wk inc cases"]
    weeks = truth("variant")["cases"].rolling(7).sum()[pd.to_datetime(medians["target_end_date"])]
    assert medians["value"].tolist() == pytest.approx(weeks.tolist(), rel=0.02)


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("doses so far", {"start": date(-400)}, "dates from 520 days before the as-of date.*Move `start` closer"),
        ("variant", {"start": date(20), "fit": {"window": 42}}, "Raise fit.window to 100"),
        ("variant", {"start": date(130)}, "lies after the as-of date"),
        (
            "step-down",
            {"disease": disease({"R -> S": gamma(100, 100)}), "initial": {"recovered": 7e6}},
            "cannot have so many people in R",
        ),
    ],
)
def test_what_a_fit_cannot_follow_is_refused(kind, changes, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.fit(told(kind, "cases", **changes), as_of=date(120))
