"""[patients] in runs, fits, forecasts and backtests, on simulated records whose truth is known."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from line_lists import FIRST_DAY, dates, entries, export
from scipy import stats
from support import ROOT

import sojourn
from sojourn._cli import main
from sojourn._errors import Doubt
from sojourn._forecasting.cohorts import followed
from sojourn._forecasting.dynamics import context_of
from sojourn._forecasting.study import last_date
from sojourn._messages import Log
from sojourn._projection.inputs import Inputs
from sojourn._readers.files import load_table
from sojourn._readers.patients.recognition import recognised

FIRST, TODAY = pd.Timestamp(FIRST_DAY), 69
AS_OF = dt.date(2021, 3, 11)
STAY = stats.gamma(9, scale=12 / 9)  # far from exponential, so that the time so far matters


def stays(rate=20, days=100, seed=0):
    rng = np.random.default_rng(seed)
    entered = rng.uniform(0, days, rate * days)
    left = entered + STAY.rvs(len(entered), random_state=rng)
    columns = {"patient": [f"ZQ{i:05}" for i in range(len(left))], "admitted": dates(entered)}
    outcomes = rng.choice(["home", "died"], len(left), p=[0.8, 0.2])
    return pd.DataFrame(columns | {"discharged": dates(left), "outcome": outcomes})


def moving(rate=40, days=100):
    """A fifth begin in intensive care. A ward leads there for three in ten, and it leads back for seven in ten."""
    rng, rows = np.random.default_rng(1), []
    for patient, time in enumerate(rng.uniform(0, days, rate * days)):
        intensive, goes_on = rng.random() < 0.2, True
        while goes_on:
            goes_on = rng.random() < (0.7 if intensive else 0.3)
            end = time + rng.gamma(4, 2 if intensive else 0.75 if goes_on else 1.5)
            rows.append((patient, time, end, "ICU" if intensive else "Ward 3"))
            time, intensive = end, not intensive
    table = pd.DataFrame(rows, columns=["patient", "admitted", "discharged", "unit"])
    return table.assign(admitted=dates(table["admitted"]), discharged=dates(table["discharged"]))


def exported(rows):
    """As it stood at the end of the as-of date."""
    rows = rows[rows["admitted"] <= str(AS_OF)].copy()
    rows.loc[rows["discharged"] > str(AS_OF), [name for name in ("discharged", "outcome") if name in rows]] = None
    return rows


def census(rows, day):
    date = FIRST + pd.Timedelta(days=day)
    return int(((rows["admitted"] <= date) & ~(rows["discharged"] <= date)).sum())


def scenario(rows, keys=None, preset="covid19", **tables):
    patients = {"file": rows, "entered": "admitted", "left": "discharged", **(keys or {})}
    return sojourn.Scenario(population="unknown", disease={"preset": preset}, patients=patients, **tables)


def hospital(rows, **keys):
    return context_of(scenario(rows, keys), Inputs(), AS_OF).hospital


def staying(rows, days):
    """The expected number of today's patients who are there so many days later, by the true stay."""
    there = exported(rows)[lambda table: table["discharged"].isna()]
    so_far = (pd.Timestamp(AS_OF) - there["admitted"]).dt.days.to_numpy() + 0.5
    return (STAY.sf(so_far + days) / STAY.sf(so_far)).sum()


@pytest.fixture(scope="module")
def forecast():
    return sojourn.forecast(scenario(stays(), {"outcome": "outcome"}), as_of=AS_OF)


def drawn(forecast, name):
    return forecast._prediction.draws[name].values


def test_todays_patients_leave_by_the_stay_that_is_left(forecast):
    assert forecast.summary()["present"] == {"hospital": census(stays(), TODAY)}
    for days in (1, 3, 7, 14):
        expected = staying(stays(), days)
        assert drawn(forecast, "hospital_present")[:, days - 1].mean() == pytest.approx(expected, rel=0.03, abs=3)


def test_each_draw_balances_in_whole_people(forecast):
    beds, change = drawn(forecast, "hospital"), drawn(forecast, "admissions") - drawn(forecast, "discharges")
    assert np.array_equal(beds, census(stays(), TODAY) + change.cumsum(axis=1))
    assert np.array_equal(beds, drawn(forecast, "hospital_present") + drawn(forecast, "hospital_new"))
    assert np.array_equal(beds, beds.round())
    assert np.median(beds[:, 13]) == pytest.approx(20 * 12, rel=0.15)
    assert list(forecast.summary()["beds"]) == ["hospital"]


def test_later_dates_change_nothing(forecast):
    cut = sojourn.forecast(scenario(exported(stays()), {"outcome": "outcome"}))
    assert cut.summary()["as_of"] == str(AS_OF)
    assert np.array_equal(drawn(cut, "hospital"), drawn(forecast, "hospital"))
    assert cut.summary()["record"] == forecast.summary()["record"]


def test_the_record_is_that_of_the_same_method(forecast):
    week_ago = sojourn.forecast(scenario(stays(), {"outcome": "outcome"}), as_of=AS_OF - dt.timedelta(7))
    made = next(f for f in forecast.summary()["record"]["hospital"]["forecasts"] if f["as_of"] == "2021-03-04")
    assert made["observed"] == census(stays(), TODAY)
    assert made["sojourn"] == pytest.approx(np.median(drawn(week_ago, "hospital")[:, 6]), rel=0.03)


def test_an_intervention_acts_on_the_new_patients_alone(forecast):
    measure = {"at": AS_OF + dt.timedelta(1), "contacts": 0.3}
    strict = sojourn.forecast(scenario(stays(), {"outcome": "outcome"}, interventions=[measure]), as_of=AS_OF)
    assert np.array_equal(drawn(strict, "hospital_present"), drawn(forecast, "hospital_present"))
    assert np.median(drawn(strict, "hospital_new")[:, -1]) < 0.8 * np.median(drawn(forecast, "hospital_new")[:, -1])


def test_moves_to_intensive_care_and_back_fill_both_kinds_of_bed():
    rows = moving()
    known, later = hospital(rows, id="patient", unit="unit"), range(TODAY + 1, TODAY + 22)
    admissions = known.series["admissions"]
    assert admissions.sum() == exported(rows)["patient"].nunique()
    true = np.array(
        [[(rows.groupby("patient")["admitted"].min() == dates(np.array(day))).sum() for day in later]], float
    )
    expected, draws = followed(known, true), followed(known, true.repeat(400, axis=0), np.random.default_rng(0))
    for name, counted in (("hospital", rows), ("icu", rows[rows["unit"] == "ICU"])):
        path = expected.beds[name].sum(axis=0)[0]
        assert path[0] == known.series[name][-1] == census(counted, TODAY)
        assert path[1:].mean() == pytest.approx(np.mean([census(counted, day) for day in later]), rel=0.06)
        assert draws.beds[name].sum(axis=0).mean(axis=0) == pytest.approx(path, rel=0.03)


def test_a_forgotten_record_fills_no_bed():
    rows = stays(rate=40)
    unclosed = rows.assign(discharged=rows["discharged"].mask(np.arange(len(rows)) % 12 == 0))
    known = hospital(unclosed)
    assert census(unclosed, TODAY) > 1.3 * census(rows, TODAY)
    for back in (0, 7, 21):
        assert known.series["hospital"][-1 - back] == pytest.approx(census(rows, TODAY - back), rel=0.04)
    left = followed(known, np.zeros((1, 28))).beds["hospital"][0, 0]
    assert left[0] == known.series["hospital"][-1]
    assert left[-1] < 1


@pytest.mark.parametrize("preset", ["covid19", "influenza", "measles", "ebola"])
def test_a_run_starts_from_the_same_patients(preset):
    """A wave of admissions ten days ago is about to leave, which the census alone would not tell."""
    rows = pd.concat([stays(), stays(rate=300, days=1, seed=2).pipe(shifted, 59)], ignore_index=True)
    table = sojourn.simulate(scenario(rows.drop(columns="patient"), preset=preset, start=AS_OF, days=7)).to_frame()
    assert table["H"].iloc[0] == pytest.approx(census(rows, TODAY))
    admitted = table["I_to_H"].to_numpy()[1:] @ STAY.sf(np.arange(6.5, 0, -1))
    assert table["H"].iloc[7] == pytest.approx(staying(rows, 7) + admitted, rel=0.04)


def shifted(rows, days):
    return rows.assign(**{name: rows[name] + pd.Timedelta(days=days) for name in ("admitted", "discharged")})


def test_a_run_counts_the_ward_after_intensive_care_and_can_be_run_from_its_files(tmp_path):
    rows = moving(rate=10)
    rows.to_csv(tmp_path / "moves.csv", index=False)
    keys = {"id": "patient", "unit": "unit"}
    result = sojourn.simulate(scenario(str(tmp_path / "moves.csv"), keys, start=AS_OF, days=14))
    first = result.to_frame().iloc[0]
    assert first["U"] == pytest.approx(census(rows[rows["unit"] == "ICU"], TODAY))
    assert first[["H", "U", "W"]].sum() == pytest.approx(census(rows, TODAY))
    assert first["W"] > 5
    again = sojourn.simulate(sojourn.Scenario(**result.summary()["scenario"]))
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame(), rtol=1e-6)


def test_a_backtest_reads_the_records_as_of_each_date(forecast):
    scored = sojourn.backtest(scenario(stays(), {"outcome": "outcome"}), first=AS_OF, last=AS_OF)
    assert scored._scorecard.quantiles["value"].tolist() == forecast._prediction.quantiles["value"].tolist()


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({"completed_only": True}, {}, "only those who have left"),
        ({}, {"capacity": {"icu": 10}}, "do not show who is in intensive care"),
        ({}, {"data": {"hospital": {"file": "beds.csv"}}}, "give this series"),
        (
            {},
            {"uncertain": {"disease.transitions.H -> R.stay.mean": {"family": "uniform", "low": 5, "high": 9}}},
            "with its uncertainty",
        ),
    ],
)
def test_what_the_records_cannot_serve_is_refused(keys, tables, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.forecast(scenario(stays(), keys, **tables), as_of=AS_OF)


def test_a_stray_late_date_is_counted():
    rows = exported(stays(rate=5)).reset_index(drop=True)
    rows.loc[3, "discharged"] = pd.Timestamp("2021-05-01")
    made = sojourn.forecast(scenario(rows)).summary()
    assert made["as_of"] == str(AS_OF)
    assert sum("1 row with a date well after all others" in warning for warning in made["warnings"]) == 1


def test_a_date_after_the_export_is_refused():
    with pytest.raises(sojourn.InputError, match="records end on 2021-03-11"):
        sojourn.forecast(scenario(exported(stays())), as_of=AS_OF + dt.timedelta(2))


def test_the_command_recognises_an_export_and_shows_no_patient(tmp_path, capsys):
    exported(stays(rate=5)).to_csv(tmp_path / "export.csv", index=False)
    assert not main(["forecast", str(tmp_path / "export.csv"), "--out", str(tmp_path / "out")])
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["present"] == {"hospital": census(stays(rate=5), TODAY)}
    assert "Today&#39;s patients and new ones" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "ZQ0" not in "".join(capsys.readouterr())
    assert not any(b"ZQ0" in file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file())


def test_recognition_asks_between_columns_and_passes_over_weeks():
    def keys(frame):
        return recognised(load_table(frame, None, None, Log()), {})

    rows = stays(rate=2).rename(columns={"admitted": "Aufnahmedatum", "discharged": "Entlassungsdatum"})
    assert keys(rows) == {"entered": "Aufnahmedatum", "left": "Entlassungsdatum", "outcome": "outcome", "id": "patient"}
    with pytest.raises(Doubt, match="--entered icu_admission"):
        keys(rows.assign(icu_admission=rows["Aufnahmedatum"]))
    weeks = np.arange(0, 140, 7)
    assert keys(pd.DataFrame({"start": dates(weeks), "end": dates(weeks + 6), "admissions": weeks})) is None


def test_a_steadily_doubling_wave_is_forecast_to_go_on():
    rng = np.random.default_rng(3)
    entered = entries(rng, 30_000, TODAY + 8, doubling=10)
    rows = export(entered, STAY.rvs(len(entered), random_state=rng), TODAY + 8)
    beds = drawn(sojourn.forecast(scenario(rows), as_of=AS_OF), "hospital")[:, 6]
    assert np.median(beds) == pytest.approx(census(rows, TODAY + 7), rel=0.1)


def test_patients_who_were_last_seen_earlier_are_not_taken_to_have_left():
    rows = exported(stays())
    rows["seen"] = np.maximum(rows["admitted"], dates(TODAY - np.arange(len(rows)) % 3)).where(
        rows["discharged"].isna()
    )
    with pytest.raises(sojourn.InputError, match="Choose 2021-03-09"):
        hospital(rows, last_seen="seen")
    assert last_date(scenario(rows, {"last_seen": "seen"}), Inputs()) == dt.date(2021, 3, 9)


def wave(weekly_growth, today, seed=0):
    """Records whose admissions grow by these logs in each week, and are about `today` a day on the as-of date."""
    rng, logs = np.random.default_rng(seed), np.repeat(weekly_growth, 7).cumsum() / 7
    means = today * np.exp(logs - logs[TODAY]) * np.resize([1.2, 1.1, 1.1, 1, 1, 0.8, 0.8], len(logs))
    entered = np.repeat(np.arange(len(logs)), rng.poisson(means * rng.gamma(50, 1 / 50, len(logs))))
    entered = entered + rng.random(len(entered))
    return export(entered, STAY.rvs(len(entered), random_state=rng), len(logs))


def test_an_uneven_rise_is_followed():
    rows = wave([0.6, 0.1, 0.6, 0, 0.1, 0.6, 0.1, 0.3, 0.4, 0.5, 0.3, 0.3], today=50)
    made = sojourn.forecast(scenario(rows), as_of=AS_OF)
    assert (
        np.median(drawn(made, "admissions")[:, :7].sum(axis=1))
        > rows["admitted"].between(*dates(np.array([63, 69]))).sum()
    )
    assert np.median(drawn(made, "hospital")[:, 13]) == pytest.approx(census(rows, TODAY + 14), rel=0.2)


def admitted_in_week(made, week):
    return drawn(made, "admissions")[:, 7 * week - 7 : 7 * week].sum(axis=1)


def test_a_crowd_on_one_day_fills_beds_but_is_no_trend():
    crowd = stays(rate=100, days=1, seed=2).pipe(shifted, TODAY - 1).assign(patient="")
    made = sojourn.forecast(scenario(pd.concat([stays(), crowd]).drop(columns="patient")), as_of=AS_OF)
    assert made.summary()["present"]["hospital"] == census(stays(), TODAY) + 100
    assert np.median(admitted_in_week(made, 2)) == pytest.approx(7 * 20, rel=0.1)


def test_a_measure_changes_the_wave_as_it_does_the_fitted_epidemic(forecast):
    """fit.pooled = 0 gives the fitted epidemic alone."""
    rows, measures = stays(), [{"at": AS_OF + dt.timedelta(1), "contacts": 0.6}]
    strict, alone, both = (
        sojourn.forecast(scenario(rows, {"outcome": "outcome"}, **tables), as_of=AS_OF)
        for tables in (
            {"interventions": measures},
            {"fit": {"pooled": 0}},
            {"interventions": measures, "fit": {"pooled": 0}},
        )
    )
    for made, words, warned in ((forecast, "own recent course", False), (alone, "follow the fitted epidemic", True)):
        assert words in made.summary()["notes"][-1]
        assert any("population" in warning for warning in made.summary()["warnings"]) == warned
    assert not np.array_equal(drawn(alone, "admissions"), drawn(forecast, "admissions"))
    effects = [admitted_in_week(new, 4) / admitted_in_week(old, 4) for new, old in ((strict, forecast), (both, alone))]
    assert np.median(effects[0]) == pytest.approx(np.median(effects[1]), rel=0.05)
    assert np.median(effects[0]) < 0.7
    assert stats.spearmanr(admitted_in_week(forecast, 4), drawn(forecast, "infections")[:, 10])[0] > 0.4


def test_a_measure_that_has_just_begun_moves_the_forecast_its_own_way():
    def admitted(*factors, days_ago=2):
        measures = [{"at": AS_OF - dt.timedelta(days_ago), "contacts": factor} for factor in factors]
        made = sojourn.forecast(scenario(rows, interventions=measures), as_of=AS_OF)
        return np.median(admitted_in_week(made, 3))

    rows = wave([0] * 7 + [0.5] * 5, today=30)
    usual = admitted()
    assert admitted(0.999) == pytest.approx(usual, rel=0.05)
    assert admitted(0.7) < 0.95 * admitted(0.7, days_ago=-1) < 0.8 * usual
    assert admitted(1.3) > 1.3 * usual
    older = [admitted(0.8, days_ago=days) for days in (10, 14, 17, 20)]
    assert older == sorted(older)
    assert older[-2] == pytest.approx(usual, rel=0.2)
    assert older[-1] == pytest.approx(usual, rel=0.05)


def test_imports_to_come_add_to_the_wave(forecast):
    infections = np.median(drawn(forecast, "infections")[:, 0])
    imports = [{"at": AS_OF + dt.timedelta(1), "infections": float(infections)}]
    made = sojourn.forecast(scenario(stays(), {"outcome": "outcome"}, imports=imports), as_of=AS_OF)
    assert np.median(admitted_in_week(made, 4)) > 2 * np.median(admitted_in_week(forecast, 4))


def test_cases_take_half_of_the_forecast_of_admissions():
    """They have begun to fall, which the admissions do not show yet."""
    days = np.arange(TODAY + 1)
    cases = np.random.default_rng(0).poisson(400 * 0.93 ** np.maximum(days - TODAY + 10, 0))
    data = {"cases": {"file": pd.DataFrame({"date": dates(days), "cases": cases})}}
    half, fitted = (
        np.median(admitted_in_week(sojourn.forecast(scenario(stays(), data=data, **tables), as_of=AS_OF), 3))
        for tables in ({}, {"fit": {"pooled": 0}})
    )
    assert fitted < 0.8 * 7 * 20
    assert half == pytest.approx((fitted * 7 * 20) ** 0.5, rel=0.1)


def test_growth_that_does_not_slow_gives_more_patients():
    made = sojourn.forecast(scenario(wave([0] * 7 + [0.5] * 5, today=50)), as_of=AS_OF, days=56)
    beds = made.summary()["beds"]["hospital"]
    for usual, unslowed in zip(beds["ahead"], beds["if_growth_continues"], strict=True):
        assert unslowed["median"] > usual["median"]
    assert beds["if_growth_continues"][2]["median"] > 1.5 * beds["ahead"][2]["median"]


def test_long_stayers_who_have_begun_to_leave_more_slowly_are_expected_to_go_on_so():
    """A tenth leave each day. From 25 days ago on, a fifth do in their first week, and a twentieth after it."""
    rng = np.random.default_rng(0)
    entered, days = rng.integers(0, TODAY + 1, 5000)[:, None], np.arange(1, 400)
    chances = np.where(entered + days <= TODAY - 25, 0.1, np.where(days <= 7, 0.2, 0.05))
    rows = export(entered[:, 0], days[(rng.random(chances.shape) < chances).argmax(axis=1)], 999)
    known = hospital(rows)
    level = replace(known, pace=known.pace._replace(tilt=known.pace.tilt._replace(slope=0)))
    ours, plain = (followed(each, np.zeros((1, 14))).beds["hospital"][0, 0, -1] for each in (known, level))
    assert abs(ours - census(rows, TODAY + 14)) < 0.6 * abs(plain - census(rows, TODAY + 14))
    assert abs(hospital(stays()).pace.tilt.slope) < 0.1


def aged(rate=10):
    """The young stay 4 days and the old 12. Five days ago a crowd of the old came in, as from a care home."""
    old, crowd = stays(rate), stays(rate=150, days=1, seed=2).pipe(shifted, TODAY - 5)
    rng = np.random.default_rng(5)
    entered = rng.uniform(0, 100, 300 * rate)
    young = export(entered, STAY.rvs(len(entered), random_state=rng) / 3, 200, age=rng.integers(20, 45, len(entered)))
    rows = pd.concat([old.assign(age=83), crowd.assign(age=90), young], ignore_index=True)
    return rows[["admitted", "discharged", "age"]].sample(frac=1, random_state=0)


def test_todays_patients_leave_by_the_stays_of_their_age():
    rows = aged()
    true = ((rows["admitted"] <= str(AS_OF)) & (rows["discharged"] > str(AS_OF + dt.timedelta(3)))).sum()
    apart, together = (
        followed(hospital(rows, **keys), np.zeros((1, 3))).beds["hospital"][0, 0] for keys in ({"age": "age"}, {})
    )
    assert apart[0] == together[0] == census(rows, TODAY)
    assert apart[3] == pytest.approx(true, rel=0.04)
    assert together[3] < 0.96 * true


def test_a_scenarios_ages_get_their_own_patients_admissions_and_stays(tmp_path):
    rows, keys = aged(), {"file": aged(), "entered": "admitted", "left": "discharged", "age": "age"}
    ages = {"ages": ["0-17", "18-64", "65+"], "population": [2e6, 6e6, 2e6], "disease": {"preset": "covid19"}}
    result = sojourn.simulate(sojourn.Scenario(**ages, patients=keys, start=AS_OF, days=7))
    beds = result.to_frame().reset_index().pivot(index="date", columns="age", values="H")
    assert beds.iloc[0].tolist() == pytest.approx(
        [0, *(census(rows[(rows["age"] > 64) == old], TODAY) for old in (0, 1))]
    )
    assert beds["18-64"].iloc[7] == pytest.approx(30 * 4, rel=0.2)
    made = sojourn.forecast(sojourn.Scenario(**ages, patients=keys), as_of=AS_OF)
    made.report(tmp_path / "page.html")
    assert "Admissions and discharges" in (tmp_path / "page.html").read_text("utf-8")
    admissions = drawn(made, "admissions")
    assert np.median(admissions[:, :7, 1].mean(axis=1)) == pytest.approx(30, rel=0.25)
    change = admissions.sum(axis=2) - drawn(made, "discharges")
    assert np.array_equal(drawn(made, "hospital"), census(rows, TODAY) + change.cumsum(axis=1))
    with pytest.raises(sojourn.InputError, match=r"row \d+ .* lies within none"):
        sojourn.forecast(sojourn.Scenario(**ages | {"ages": ["0-4", "5-17", "18-64"]}, patients=keys), as_of=AS_OF)


def test_records_without_an_age_are_counted_and_keep_their_beds():
    rows = aged(rate=3)
    rows["age"] = rows["age"].mask(np.arange(len(rows)) % 10 == 0).mask(np.arange(len(rows)) % 50 == 1, 999)
    context = context_of(scenario(rows, {"age": "age"}), Inputs(), AS_OF)
    assert "no-age" in [warning.code for warning in context.log.warnings]
    assert sum(group.units[0].present.sum() for group in context.hospital.ages) == census(rows, TODAY)


def test_a_fit_is_as_unsure_of_the_stays_as_the_records_are():
    def width(listed):
        beds = pd.DataFrame({"date": dates(np.arange(70)), "hospital": [census(stays(2), day) for day in range(70)]})
        rows = exported(stays()).dropna().head(listed)
        fit = sojourn.fit(scenario(rows, {"completed_only": True}, data={"hospital": {"file": beds}}), as_of=AS_OF)
        stay = fit.summary()["estimates"]["hospital_stay"]
        assert stay["q05"] < 12 < stay["q95"]
        return np.log(stay["q95"] / stay["q05"])

    assert width(6) > 1.2 * width(1000)


def test_a_sample_gives_the_stays_of_a_very_long_list():
    rows = stays(rate=1500)
    (unit,) = hospital(rows.drop(columns="patient")).everyone.units
    assert unit.fitted.count == 50_000
    assert unit.fitted.exits.mean == pytest.approx(12, rel=0.01)
    assert unit.present.sum() == census(rows, TODAY)


def test_a_stored_fit_of_records_opens_and_still_forecasts():
    folder = ROOT / "tests" / "stored" / "patients-format-1"
    stored = sojourn.Fit.open(folder)
    assert stored.summary()["rt"]["median"] == pytest.approx(1.181586)
    made = sojourn.forecast(sojourn.load(folder / "scenario.toml"), fit=stored).summary()
    assert made["present"] == {"hospital": 41}
    assert made["beds"]["hospital"]["ahead"][0]["median"] == pytest.approx(36, rel=0.3)
