"""Rolling census forecasts from patients' records, against two rules: python benchmarks/patient_skill.py FOLDER [SET]

FOLDER holds israel-first-stays.csv, israel-spells.csv and porto-alegre-icu.csv. The rules are no change, and a
Kaplan-Meier curve with the mean admissions of the last 14 days. Each ratio is Sojourn's mean absolute error over that
of the rule which is better for that list and horizon.

SET is "tuning" or "held-out" (the default). Choices were made on the first: Porto Alegre up to July 2020, and
Israel's patients with odd numbers. The second has Porto Alegre's later dates and all of Israel, which is thus not
independent; its tenths are of the patients with even numbers. Fails above a mean ratio of 1 on the three files or on
their tenths, or if the 95% intervals of either hold under 88%.

The other lists of patient_lists.py follow, with other places and seeds in each set. They need italy-regions.csv in
FOLDER, ../hubs/flusight/truth.csv and ../germany/rki_hospitalisations.csv.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from patient_lists import Case, census, real_admissions, real_records, simulated_waves, small_lists

import sojourn
from sojourn._forecasting.prediction import forecast_with
from sojourn._projection.inputs import Inputs

HORIZONS = np.array([1, 3, 7, 14])


def kaplan_meier(rows: pd.DataFrame, date: pd.Timestamp) -> np.ndarray:
    """[horizon]: those who are there by their conditional survival, and the recent mean of admissions by the plain."""
    rows = rows[rows["entered"] <= date]
    ended = (rows["left"] <= date).to_numpy()
    days = (rows["left"].where(ended, date) - rows["entered"]).dt.days.to_numpy()
    size = days.max() + HORIZONS[-1] + 1
    at_risk = np.bincount(days, minlength=size)[::-1].cumsum()[::-1]
    survival = np.cumprod(1 - np.bincount(days[ended], minlength=size) / np.maximum(at_risk, 1))
    rate, there = (rows["entered"] > date - pd.Timedelta(days=14)).sum() / 14, days[~ended]
    return np.array([(survival[there + h] / survival[there]).sum() + rate * survival[:h].sum() for h in HORIZONS])


def scored(case: Case) -> pd.DataFrame:
    """A row for each census, date and horizon."""
    patients = {"file": case.rows, "entered": "entered", "left": "left", "outcome": "outcome", **case.keys}
    scenario = sojourn.Scenario(population="unknown", disease={"preset": "covid19"}, patients=patients)
    counted, scores = {"hospital": case.rows}, []
    if case.keys:
        stays = case.rows.sort_values(["entered", "left"]).groupby(["patient", "stay"])
        counted = {"hospital": stays.tail(1).assign(entered=lambda rows: pd.to_datetime(rows["admitted"]))}
        counted["icu"] = case.rows[case.rows["state"] == "critical"]
    for date in case.dates:
        try:
            draws = forecast_with(scenario, Inputs(), as_of=date.date(), for_planner=False).draws
        except sojourn.InputError as error:
            print(f"{case.name}, refused as of {date.date()}: {error}")
            continue
        for name, rows in counted.items():
            bands = np.quantile(draws[name].values[:, HORIZONS - 1], [0.025, 0.5, 0.975], axis=0)
            for days, (low, median, high), rule in zip(HORIZONS, bands.T, kaplan_meier(rows, date), strict=True):
                if (later := date + pd.Timedelta(days=days)) <= case.last:
                    seen = census(rows, later)
                    errors = np.abs(np.array([median, census(rows, date), rule]) - seen)
                    label = case.name + ", critical" * (name == "icu")
                    scores.append((label, days, *errors, low <= seen <= high, median / max(seen, 1)))
    return pd.DataFrame(scores, columns=["list", "days", "sojourn", "no change", "Kaplan-Meier", "held", "of outcome"])


def shown(cases: Iterable[Case]) -> tuple[float, float]:
    """Print the scores, and give the mean ratio and the share that the 95% intervals held."""
    scores = pd.concat(map(scored, cases))
    groups = scores.groupby(["list", "days"], sort=False)
    means = groups.mean()
    table = (means["sojourn"] / means[["no change", "Kaplan-Meier"]].min(axis=1)).unstack()
    table["mean"], table["held"] = table.mean(axis=1), scores.groupby("list")["held"].mean()
    table["median over outcome, 14 days"] = groups["of outcome"].median().unstack()[HORIZONS[-1]]
    print(table.round(2).to_string())
    print(f"mean ratio {table['mean'].mean():.2f}; 95% intervals held {scores['held'].mean():.0%} of {len(scores)}\n")
    return table["mean"].mean(), scores["held"].mean()


def main(folder: str, chosen: str = "held-out") -> None:
    tuning = chosen == "tuning"
    real = [shown(lists(Path(folder), tuning)) for lists in (real_records, small_lists)]
    shown(real_admissions(Path(folder), tuning))
    shown(simulated_waves(tuning))
    if any(ratio > 1 or held < 0.88 for ratio, held in real):
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
