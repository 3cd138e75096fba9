"""The lists of patients on which patient_skill.py scores forecasts, each in a part for tuning and one that is held out.

Real records are few. So some lists join real counts of admissions to simulated stays, and others are all simulated.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

ISRAEL_ENDS = pd.Timestamp("2020-04-29")  # later counts are incomplete
WEEKDAYS = np.array([1.2, 1.1, 1.05, 1.05, 1.05, 0.8, 0.75])  # of simulated admissions
NOISE, WEEKLY_NOISE = 0.15, 0.08  # their coefficients of variation beyond chance, by day and by week
WAVES = {  # growth a day, by the days from the as-of date
    "doubling in 10 days": lambda days, random: np.full(len(days), np.log(2) / 10),
    "doubling in 20 days": lambda days, random: np.full(len(days), np.log(2) / 20),
    "rising unevenly": lambda days, random: 0.05 + 0.04 * np.sin(days / 4 + random.uniform(0, 7)),
    "turning": lambda days, random: -0.06 * np.tanh((days - random.uniform(-10, 10)) / 10),
    "flat": lambda days, random: np.zeros(len(days)),
    "halving in 20 days": lambda days, random: np.full(len(days), -np.log(2) / 20),
}


class Case(NamedTuple):
    name: str
    rows: pd.DataFrame  # with the columns entered and left
    dates: pd.DatetimeIndex
    last: pd.Timestamp
    keys: dict[str, str]


def census(rows: pd.DataFrame, date: pd.Timestamp) -> int:
    return int(((rows["entered"] <= date) & ~(rows["left"] <= date)).sum())


def real_records(folder: Path, tuning: bool) -> list[Case]:
    """The three files. For tuning, Israel's patients with odd numbers, and Porto Alegre up to July."""

    def read(name: str, entered: str, left: str) -> pd.DataFrame:
        table = pd.read_csv(folder / f"{name}.csv", parse_dates=[entered, left])
        return table.rename(columns={entered: "entered", left: "left", "OUTCOME": "outcome"})

    def israel(name: str, rows: pd.DataFrame, first: int, **keys: str) -> Case:
        rows = rows[rows["patient"] % 2 == 1] if tuning else rows
        return Case(name, rows, pd.date_range(f"2020-03-{first}", "2020-04-28", freq="2D"), ISRAEL_ENDS, keys)

    span = ("2020-04-20", "2020-07-31") if tuning else ("2020-08-01", "2020-12-10")  # later ones lack long stays
    icu, dates = read("porto-alegre-icu", "DATE_START", "DATE_END"), pd.date_range(*span, freq="3D")
    return [
        israel("Israel, first stays", read("israel-first-stays", "admitted", "discharged"), 22),
        israel("Israel, spells", read("israel-spells", "start", "end"), 23, id="patient", unit="state"),
        Case("Porto Alegre", icu, dates, pd.Timestamp.max, {}),
    ]


def small_lists(folder: Path, tuning: bool) -> Iterator[Case]:
    """Tenths of the real records, which have no patient in common: those of a small hospital in the same wave."""
    israel, _, porto = real_records(folder, tuning)
    half = israel.rows[israel.rows["patient"] % 2 == tuning]
    for case, rows, parts in ((israel, half, 5), (porto, porto.rows, 10)):
        shuffled, name = rows.sample(frac=1, random_state=1), f"{case.name.split(',')[0]}, tenths"
        for part in range(5):
            yield case._replace(name=name, rows=shuffled[part::parts], dates=case.dates[part % 2 :: 2])


def _with_stays(admissions: pd.Series, mean: float, random: np.random.Generator) -> pd.DataFrame:
    """A row for each of the admissions by date, with a lognormal stay."""
    entered = admissions.index.repeat(admissions.to_numpy(int))
    days = random.random(len(entered)) + mean * random.lognormal(-0.32, 0.8, len(entered))
    return pd.DataFrame({"entered": entered, "left": entered + pd.to_timedelta(days // 1, "D"), "outcome": "home"})


def _admitted(means: pd.Series, random: np.random.Generator) -> pd.Series:
    factors = WEEKDAYS[means.index.day_of_week] * random.gamma(NOISE**-2, NOISE**2, len(means))
    return pd.Series(random.poisson(means * factors), means.index)


def _while_busy(name: str, rows: pd.DataFrame, dates: pd.DatetimeIndex) -> Case:
    return Case(name, rows, dates[[census(rows, date) >= 20 for date in dates]], pd.Timestamp.max, {})


def _italy(data: Path, tuning: bool, random: np.random.Generator) -> Iterator[Case]:
    italy = pd.read_csv(data / "hospital/italy-regions.csv").dropna(subset="ingressi_terapia_intensiva")
    italy.index = pd.to_datetime(italy["data"]).dt.normalize()
    for i, region in enumerate(["Piemonte", "Emilia-Romagna", "Marche"] if tuning else ["Veneto", "Puglia", "Abruzzo"]):
        admissions = italy.loc[italy["denominazione_regione"] == region, "ingressi_terapia_intensiva"]
        dates = pd.date_range(f"2021-01-{10 + 5 * i}", "2022-05-31", freq="16D")
        yield _while_busy("Italy", _with_stays(admissions, 14, random), dates)


def _influenza(data: Path, tuning: bool, random: np.random.Generator) -> Iterator[Case]:
    states = pd.read_csv(data / "hubs/flusight/truth.csv", parse_dates=["date"], dtype={"location": str})
    for i, state in enumerate(["06", "12", "17", "37"] if tuning else ["48", "36", "39", "53"]):
        weeks = states[states["location"] == state].set_index("date")["value"]["2023-09-01":"2025-05-31"]
        means = weeks.shift(-3, "D").resample("D").mean().interpolate() / weeks.max() * (15, 70)[i % 2]
        rows = _with_stays(_admitted(means, random), 6, random)
        yield _while_busy("Influenza", rows, pd.date_range(f"2023-10-{10 + 3 * i}", "2025-04-30", freq="12D"))


def _germany(data: Path, tuning: bool, random: np.random.Generator) -> Iterator[Case]:
    """The file has sums of seven days. Every other one of the eight states with most patients is for tuning."""
    table = pd.read_csv(data / "germany/rki_hospitalisations.csv", parse_dates=["Datum"])
    table = table[(table["Altersgruppe"] == "00+") & (table["Bundesland_Id"] > 0)]
    sums = table.pivot_table("7T_Hospitalisierung_Faelle", "Datum", "Bundesland_Id")
    spans = {"spring 2020": ("2020-03-06", "2020-06-08", "5D"), "later waves": ("2020-08-18", "2021-06-30", "16D")}
    for i, state in enumerate(sums.sum().nlargest(8).index[int(tuning) :: 2]):
        for name, (first, last, every) in spans.items():
            means = sums.loc[first:last, state]
            rows = _with_stays(_admitted(means / means.max() * (10, 30)[i % 2], random), 10, random)
            dates = pd.date_range(means.index[14 + i], means.index[-15], freq=every)
            yield _while_busy(f"Germany, {name}", rows, dates)


def real_admissions(folder: Path, tuning: bool) -> Iterator[Case]:
    """Italian regions' daily admissions to intensive care, and shares of US and German states' weekly admissions."""
    random = np.random.default_rng(int(tuning))
    for source in (_italy, _influenza, _germany):
        yield from source(folder.parent, tuning, random)


def simulated_waves(tuning: bool) -> Iterator[Case]:
    """Of each kind, lists with about 20 to 400 patients on the as-of date."""
    random, days = np.random.default_rng(2 + tuning), np.arange(-69, 15)
    for name, growth in WAVES.items():
        for patients in np.geomspace(20, 400, 20):
            today = pd.Timestamp("2021-03-01") + pd.Timedelta(days=random.integers(7))
            means = np.exp(growth(days, random).cumsum() + random.normal(0, WEEKLY_NOISE, 12).repeat(7))
            means *= patients / (means * np.exp(days / 9))[days <= 0].sum()
            rows = _with_stays(_admitted(pd.Series(means, today + pd.to_timedelta(days, "D")), random), 9, random)
            yield Case(name, rows, pd.DatetimeIndex([today]), pd.Timestamp.max, {})
