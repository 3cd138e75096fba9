"""Line lists as hospitals export them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from line_lists import COLUMNS, entries, export, simulated
from scipy import stats

from sojourn import InputError, estimate_stays
from sojourn._messages import Log
from sojourn._readers.files import load_table
from sojourn._readers.patients import RecordKeys, read_records
from sojourn._readers.patients.recognition import recognised
from sojourn._surveillance.stays.hospital import by_place, hospital_of

GAMMA = stats.gamma(2.25, scale=12 / 2.25)
HEAVY = stats.lognorm(np.sqrt(np.log(3.25)), scale=12 / np.sqrt(3.25))  # a mean of 12 and an sd of 18


def read(source, as_of=None, **keys):
    log = Log()
    records = read_records(source, RecordKeys(**(COLUMNS | keys)), as_of, log)
    return records, {warning.code: warning for warning in log.warnings}


@pytest.fixture
def tidy():
    """1,000 stays over 200 days, as text, each with an identifier."""
    frame = simulated(0, GAMMA, 1000, 200).apply(lambda column: column.dt.strftime("%Y-%m-%d")).fillna("")
    return frame.assign(patient=[f"SECRET{i:04}" for i in range(1000)])


def spells(*rows):
    """Rows of patient, unit, and the days of March on which they entered and left."""
    days = [[*row[:2], *(f"2021-03-{day:02}" if day else "" for day in row[2:])] for row in rows]
    return pd.DataFrame(days, columns=["patient", "unit", "admitted", "discharged"])


def test_daily_counts_follow_the_definition(tidy):
    records, _ = read(tidy, dt.date(2021, 5, 1))
    days = records.days.astype("datetime64[D]").astype(str)
    left = tidy.discharged.replace("", "9")
    assert days[-1] == "2021-05-01"
    assert records.census().tolist() == [((tidy.admitted <= day) & (left > day)).sum() for day in days]
    assert records.admissions().tolist() == [(tidy.admitted == day).sum() for day in days]
    assert records.discharges().tolist() == [(left == day).sum() for day in days]
    there = pd.to_datetime(tidy.admitted[(tidy.admitted <= days[-1]) & (left > days[-1])])
    assert sorted(records.time_so_far) == sorted((pd.Timestamp(str(days[-1])) - there).dt.days + 0.5)


def test_transfers_are_joined_and_readmissions_are_not():
    frame = spells(
        ("a", "icu", 3, 6),
        ("a", "ward", 1, 3),
        ("a", "ward", 6, 8),
        ("a", "ward", 10, None),  # a readmission
        ("b", "ward", 2, 9),
        ("b", "icu", 4, 7),  # within the row of the whole stay
        ("c", "ward", 1, 2),
        ("c", "ward", 2, 5),  # another ward
        ("d", "ward", 5, None),
        ("d", "ward", 5, 7),  # the same stay, exported again later
    )
    records, warnings = read(frame, id="patient", unit="unit")
    icu = records.unit.rows(cell == "icu" for cell in records.unit.cells)
    assert records.admissions().tolist() == [2, 1, 0, 0, 1, 0, 0, 0, 0, 1]
    assert records.census().tolist() == [2, 3, 3, 3, 3, 3, 2, 1, 0, 1]
    assert records.census(icu).tolist() == [0, 0, 1, 2, 2, 1, 0, 0, 0, 0]
    assert np.flatnonzero(records.moves(~icu, icu)).tolist() == [2, 3]
    assert np.flatnonzero(records.moves(icu, ~icu)).tolist() == [5, 6]
    assert records.whole_stays().lengths.tolist() == [7, 0.5, 7, 4, 2]
    outcomes = records.by_next_unit().outcome
    assert [outcomes.cells[code] for code in outcomes.codes[:4]] == ["icu", "ward", "left", ""]
    counts = {code: int(warning.split()[0]) for code, warning in warnings.items()}
    assert counts == {"transfer": 4, "readmission": 1, "overlap": 1, "superseded": 1}


def test_an_open_stay_does_not_swallow_the_patients_next_one():
    frame = spells(("a", "", 1, None), ("a", "", 20, 23), ("b", "", 1, 4), ("c", "", 25, None))
    records, warnings = read(frame, id="patient")
    assert "left-open" in warnings
    assert (records.admissions().sum(), records.census()[10], records.present.sum()) == (4, 0, 1)


@pytest.mark.parametrize(
    ("code", "admitted", "discharged"),
    [
        ("backwards", "2021-03-10", "2021-03-02"),
        ("mistyped-exit", "2021-03-10", "6202-03-12"),
        ("mistyped-exit", "2021-03-10", "2031-03-12"),
        ("mistyped-exit", "2021-03-10", "2021-02-31"),
        ("mistyped-entry", "6202-03-10", "2021-03-12"),
        ("mistyped-entry", "2012-03-10", "2021-03-12"),
        ("overlong", "2020-09-10", "2021-06-12"),
        ("no-entry", "", "2021-03-12"),
        ("forgotten", "2021-01-02", ""),
        ("forgotten", "2021-01-02", "9999-12-31"),
        ("late-date", "2021-09-20", ""),
    ],
)
def test_untidy_rows_are_counted_and_change_nothing(tidy, code, admitted, discharged):
    added = pd.DataFrame({"admitted": admitted, "discharged": discharged, "patient": ["X1", "X2", "X3"]})
    frame = pd.concat([tidy, added], ignore_index=True)
    records, warnings = read(frame)
    assert warnings[code].startswith("3 rows with")
    assert "(rows 1001, 1002, 1003)" in warnings[code]
    assert records.census()[-1] == read(tidy)[0].census()[-1]
    means = [estimate_stays(source, **COLUMNS, family="gamma").summary()["mean"] for source in (frame, tidy)]
    assert means[0] == pytest.approx(means[1], rel=0.004)


def test_records_that_are_forgotten_all_along_do_not_lengthen_the_estimate():
    frame = simulated(1, GAMMA, 6000, 300)
    frame.loc[::20, "discharged"] = None
    assert read(frame)[0].unclosed == pytest.approx(0.05, abs=0.01)
    (entry,) = estimate_stays(frame, **COLUMNS).summary()["stays"]
    assert entry["mean"] == pytest.approx(12, rel=0.025)


def test_forgotten_records_do_not_lengthen_the_stays_of_a_growing_wave():
    frame = simulated(0, GAMMA, 12_000, 80, doubling=10)
    frame.loc[::20, "discharged"] = None
    assert estimate_stays(frame, **COLUMNS).summary()["mean"] == pytest.approx(12, rel=0.04)


def blanked(frame, share):
    return frame.assign(discharged=frame.discharged.mask(np.random.default_rng(99).random(len(frame)) < share))


@pytest.mark.parametrize(
    ("stay", "count", "days", "share"),
    [
        (GAMMA, 3000, 60, 0.02),
        (GAMMA, 3000, 50, 0.1),
        (HEAVY, 6000, 80, 0.05),
        (stats.lognorm(0.8, 0, 3), 1500, 40, 0.05),
    ],
)
def test_forgotten_records_in_a_young_list(stay, count, days, share):
    summary = estimate_stays(blanked(simulated(0, stay, count, days), share), **COLUMNS).summary()
    assert summary["mean"] == pytest.approx(stay.mean(), rel=0.06)


def test_the_interval_spans_both_readings_of_old_open_stays():
    estimates = estimate_stays(blanked(simulated(0, stats.lognorm(0.95, scale=7.64), 3000, 50), 0.05), **COLUMNS)
    low, high = estimates.summary()["mean_interval"]
    assert low < 12 < estimates.summary()["mean"] < high
    assert "old-open" in [warning.code for warning in estimates.warnings]


@pytest.mark.parametrize("days", [40, 80, 300])
def test_patients_who_stay_long_are_not_forgotten(days):
    rng = np.random.default_rng(days)
    for stays in (HEAVY.rvs(3000, rng), np.where(rng.random(3000) < 0.2, 8, 1.75) * rng.gamma(4, 1, 3000)):
        records, _ = read(export(entries(rng, 3000, days), stays, days))
        assert (records.unclosed, records.guessed.sum()) == (0, 0)


@pytest.mark.parametrize("count", [60, 50_000])
def test_one_forgotten_record_is_found(count):
    frame = simulated(0, GAMMA, count, 365).sort_values("admitted", ignore_index=True)
    frame.loc[count // 4, "discharged"] = None
    assert np.flatnonzero(read(frame)[0].guessed).tolist() == [count // 4]


def test_old_forgotten_records_say_nothing_of_recent_ones():
    frame = simulated(0, GAMMA, 6000, 900)
    lost = (frame.admitted < "2021-10-01") & (frame.index % 3 == 0)
    records, _ = read(frame.assign(discharged=frame.discharged.mask(lost)))
    assert records.unclosed == 0
    assert records.guessed.tolist() == lost.tolist()


def test_only_the_spells_that_end_a_stay_are_left_open():
    rng = np.random.default_rng(0)
    entered, first = entries(rng, 3000, 200), rng.gamma(2, 4, 3000)
    icu = export(entered, first, 200, unit="icu")
    ward = blanked(export(entered + first, rng.gamma(2, 3, 3000), 200, unit="ward"), 0.1)[icu.discharged.notna()]
    frame = pd.concat([icu, ward]).reset_index(names="patient")
    means = [e["mean"] for e in estimate_stays(frame, **COLUMNS, id="patient", unit="unit").summary()["stays"]]
    assert means == pytest.approx([8, 6], rel=0.04)


def test_forgotten_records_among_long_stays():
    frame = simulated(0, stats.lognorm(0.8326, scale=12 / 2**0.5), 6000, 120)
    frame.loc[::33, "discharged"] = None
    estimates = estimate_stays(frame, **COLUMNS)
    assert "unclosed" in [warning.code for warning in estimates.warnings]
    assert estimates.summary()["mean"] == pytest.approx(12, rel=0.04)


@pytest.mark.parametrize("completed_only", [False, True])
def test_an_export_of_those_who_were_there_in_a_period(completed_only):
    everyone = simulated(0, GAMMA, 20_000, 200)
    frame = everyone[~(everyone.discharged < "2021-06-10")]
    frame = frame.dropna() if completed_only else frame
    records, warnings = read(frame)
    assert warnings["earlier"].startswith(f"{(frame.admitted < '2021-06-10').sum():,} rows")
    assert estimate_stays(frame, **COLUMNS).summary()["mean"] == pytest.approx(12, rel=0.04)
    if not completed_only:
        whole, hospital = read(everyone)[0], hospital_of(by_place(records, (), Log()), (), Log())
        assert hospital.series["hospital"].tolist() == whole.census()[-40:].tolist()
        assert hospital.series["admissions"].tolist() == whole.admissions()[-40:].tolist()
        assert hospital.everyone.units[0].present.sum() == whole.census()[-1]
        assert hospital.pace.level == pytest.approx(0, abs=0.05)


def test_the_first_patients_of_a_new_season_are_no_stray_dates():
    season = export(entries(np.random.default_rng(0), 400, 60), 4.0, 100)
    records, warnings = read(pd.concat([season, export(np.array([300.0, 301.0, 302.0]), 4.0, 303)]))
    assert ("late-date" in warnings, records.present.sum()) == (False, 3)


@pytest.mark.parametrize(
    "names",
    [
        ("ADMIT_DT", "DSCH_DT", "Discharge method", "MRN"),
        ("Data de internação", "Data da alta", "Motivo da alta", "Prontuário"),
        ("Aufnahmedatum", "Entlassdatum", "Entlassungsgrund", "Fallnummer"),
    ],
)
def test_the_columns_of_real_exports_are_recognised(tidy, names):
    frame = tidy.assign(outcome="home")[["admitted", "discharged", "outcome", "patient"]].set_axis(names, axis=1)
    keys = recognised(load_table(frame, None, None, Log()), {})
    assert keys == dict(zip(("entered", "left", "outcome", "id"), names, strict=True))


def test_an_outcome_without_a_date_is_no_patient(tidy):
    frame = tidy.assign(outcome=np.where(tidy.discharged == "", "in hospital", "home"))
    frame.loc[frame.discharged.sort_values().index[-4:], "discharged"] = ""
    records, warnings = read(frame, outcome="outcome")
    assert warnings["undated-exit"].startswith("4 rows")
    assert records.guessed.sum() == 4


def test_equal_rows_are_dropped_only_with_an_identifier(tidy):
    doubled = pd.concat([tidy, tidy[:7]], ignore_index=True)
    for keys in ({}, {"id": "patient"}):
        records, warnings = read(doubled, **keys)
        assert (len(records), warnings["repeated"][:6]) == (1000, "7 rows")
    records, warnings = read(doubled.drop(columns="patient"))
    assert len(records) == 1007
    assert "equal-rows" in warnings


def test_times_of_day_and_words_for_still_there(tidy):
    def spelt(column, time):
        return pd.to_datetime(column).dt.strftime(f"%d/%m/%Y {time}").fillna("still here")

    frame = tidy.assign(admitted=spelt(tidy.admitted, "23:15"), discharged=spelt(tidy.discharged, "08:00"))
    records, warnings = read(frame)
    assert records.lengths.tolist() == read(tidy)[0].lengths.tolist()
    assert warnings.keys() == {"time-of-day", "worded-exit", "same-day"}


@pytest.mark.parametrize("keys", [{}, {"id": "patient"}, {"completed_only": True}])
def test_dates_after_the_as_of_date_change_nothing(tidy, keys):
    as_of = "2021-04-15"
    full = tidy.assign(outcome=np.where(tidy.index % 4, "home", "died"), patient=tidy.index // 2 * 2 % 900)
    full = full[full.discharged != ""].sort_values("admitted")
    then = full[full.admitted <= as_of].copy()
    then.loc[then.discharged > as_of, ["discharged", "outcome"]] = ""
    now, before = (estimate_stays(f, **COLUMNS, **keys, outcome="outcome", as_of=as_of).summary() for f in (full, then))
    assert now["stays"] == before["stays"]
    assert now["warnings"] == [warning for warning in before["warnings"] if warning.code != "no-exit"]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("patient,admitted,discharged\nSECRET,03/04/1987,05/04/1987\n", "day first or the month first"),
        ("patient,admitted,discharged\nA,SECRET,1987-04-05\nB,SECRET,1987-04-06\n", "most of it is not dates"),
        ('patient,admitted,discharged\n"SECRET,1987-04-03,1987-04-05\nB,1987-04-03,1987-04-05\n', "quote|not dates"),
        ("SECRET,1987-04-03,1987-04-05\nB,1987-04-03,1987-04-05\n", "names"),
        ("SECRET,1987-04-01,1987-04-03,1987-04-04,1987-04-05\nB,1987-04-01,1987-04-02,1987-04-03,\n", "names"),
    ],
)
def test_errors_quote_no_cell(tmp_path, text, remedy):
    (path := tmp_path / "list.csv").write_text(text)
    with pytest.raises(InputError, match=remedy) as error:
        read(path)
    assert "SECRET" not in str(error.value)
    assert "1987" not in str(error.value).removeprefix(str(path))


def test_identifiers_do_not_pass_for_labels(tidy):
    with pytest.raises(InputError, match="limit is 30 groups"):
        estimate_stays(tidy, **COLUMNS, by="patient")
    assert "SECRET" not in str(estimate_stays(tidy, **COLUMNS, outcome="patient").summary())
    with pytest.raises(InputError) as error:
        estimate_stays(tidy, **COLUMNS, where={"patient": "nobody"})
    assert "SECRET" not in str(error.value)


def test_the_census_of_israel(real_data):
    path, keys = real_data / "hospital" / "israel-spells.csv", {"id": "patient", "unit": "state"}
    records, _ = read(path, dt.date(2020, 4, 29), entered="start", left="end", last_seen="last_seen", **keys)
    census, critical = records.census(), records.census(records.unit.rows(c == "critical" for c in records.unit.cells))
    assert (census.max(), critical.max(), census[-1], critical[-1]) == (711, 171, 316, 103)


def test_real_long_stays_are_patients(real_data):
    israel = pd.read_csv(real_data / "hospital" / "israel-first-stays.csv")
    porto = pd.read_csv(real_data / "hospital" / "porto-alegre-icu.csv", names=[*COLUMNS.values(), "end"], header=0)
    for frame, dates in ((israel, ("2020-03-26", "2020-04-29", 18)), (porto, ("2020-05-01", "2020-12-01", 15))):
        for date in pd.date_range(*dates):
            records, _ = read(frame, date.date())
            assert (records.unclosed, records.guessed.sum(), records.begin) == (0, 0, -np.inf)
