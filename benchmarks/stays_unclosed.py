"""Stays and today's census where some records are never closed: python benchmarks/stays_unclosed.py FOLDER [SET]

FOLDER holds israel-first-stays.csv, israel-spells.csv and porto-alegre-icu.csv. Each list is read with 0%, 2%, 5% and
10% of its exits blanked at random. The true mean is that of the simulation, or of the stays that had begun in Porto
Alegre. Israel's is not known, so the estimate without blanks stands in for it.

SET is "tuning" or "held-out" (the default), which has other seeds, lengths of lists, dates and two more shapes of stay.
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import baseline  # noqa: F401 (puts the tests' simulated lists on the path)
import numpy as np
import pandas as pd
from line_lists import COLUMNS, entries, export
from patient_lists import real_records

from sojourn import InputError
from sojourn._messages import Log
from sojourn._readers.patients import RecordKeys, read_records
from sojourn._readers.patients.ages import by_age
from sojourn._surveillance.stays.estimation import estimate
from sojourn._surveillance.stays.hospital import by_place, hospital_of

SHARES = (0.0, 0.02, 0.05, 0.1)


def lognormal(mean: float, sd: float):
    variance = np.log1p((sd / mean) ** 2)
    return lambda random, count: mean * random.lognormal(-variance / 2, variance**0.5, count)


def two_humps(share: float, short: float, long: float):
    return lambda random, count: np.where(random.random(count) < share, long, short) * random.gamma(4, 1 / 4, count)


STAYS = {  # the mean, and how to draw them
    "gamma, 12 ± 8": (12, lambda random, count: random.gamma(2.25, 12 / 2.25, count)),
    "lognormal, 12 ± 9": (12, lognormal(12, 9)),
    "lognormal, 12 ± 18": (12, lognormal(12, 18)),
    "lognormal, 4 ± 4": (4, lognormal(4, 4)),
    "humps at 7 and 32": (12, two_humps(0.2, 7, 32)),
}
HELD_OUT_STAYS = {
    "exponential, 8": (8, lambda random, count: random.exponential(8, count)),
    "humps at 5 and 25": (7, two_humps(0.1, 5, 25)),
}


class Listing(NamedTuple):
    kind: str
    name: str
    rows: pd.DataFrame
    as_of: pd.Timestamp
    mean: float | None
    keys: dict[str, str]


def simulated_lists(tuning: bool) -> Iterator[Listing]:
    random, stays = np.random.default_rng(1 if tuning else 5), STAYS if tuning else STAYS | HELD_OUT_STAYS
    lengths = (40, 60, 80, 200) if tuning else (40, 50, 80, 300)
    for name, days, count, growing in itertools.product(stays, lengths, (200, 1500, 12_000), (False, True)):
        (mean, draw), doubling = stays[name], max(10, days / 8) if growing else None
        rows = export(entries(random, count, days, doubling), draw(random, count), days)
        kind = f"{'up to 50' if days <= 50 else 'more'} days, {'200' if count == 200 else '1,500 or 12,000'} stays"
        yield Listing(
            kind, f"{name}; {days} days; {count}; doubling in {doubling}", rows, rows["admitted"].max(), mean, {}
        )


def real_lists(folder: Path, tuning: bool) -> Iterator[Listing]:
    whole = (case.rows.drop(columns="admitted", errors="ignore") for case in real_records(folder, tuning=False))
    stays, spells, icu = (rows.rename(columns=COLUMNS) for rows in whole)
    for date in pd.date_range("2020-03-25", "2020-04-29", freq="2D")[tuning::2]:
        seen = {"last_seen": "last_seen"}
        yield Listing("Israel", f"first stays; {date.date()}", stays, date, None, seen)
        yield Listing("Israel", f"spells; {date.date()}", spells, date, None, seen | {"id": "patient", "unit": "state"})
    for date in pd.date_range("2020-04-25", "2020-11-01", freq="6D")[tuning::2]:
        mean = (icu["discharged"] - icu["admitted"])[icu["admitted"] <= date].dt.days.mean()
        yield Listing("Porto Alegre", str(date.date()), icu, date, mean, {})


def blanked(listing: Listing, share: float, random: np.random.Generator) -> pd.DataFrame:
    """Of a patient with several rows, only the last can lose its exit."""
    rows, lost = listing.rows, random.random(len(listing.rows)) < share
    if "id" in listing.keys:
        lost &= ~rows["patient"].duplicated(keep="last")
    return rows.assign(discharged=rows["discharged"].mask(lost))


def measured(listing: Listing, rows: pd.DataFrame) -> tuple[float, float, float, float, float]:
    """The mean stay and its interval, today's census, and the count of open records."""
    records = read_records(rows, RecordKeys(**COLUMNS, **listing.keys), listing.as_of.date(), Log())
    hospital = hospital_of(by_age(by_place(records, (), Log()), None, Log()), (), Log())
    fitted = estimate(records.whole_stays()) if "unit" in listing.keys else hospital.everyone.units[0].fitted
    low, high = np.exp(fitted.intervals(lambda exits: np.log([exits.mean]))[0].clip(-50, 50))
    there = (rows["admitted"] <= listing.as_of) & ~(rows["discharged"] <= listing.as_of)
    there &= ~(pd.to_datetime(rows["last_seen"]) < listing.as_of) if "last_seen" in rows else True
    return fitted.exits.mean, low, high, hospital.series["hospital"][-1], there.sum()


def scored(listings: Iterator[Listing], random: np.random.Generator) -> pd.DataFrame:
    scores = []
    for listing in listings:
        try:
            figures = [measured(listing, blanked(listing, share, random)) for share in SHARES]
        except InputError as error:
            print(f"{listing.kind}, {listing.name}: {error}")
            continue
        true_mean, true_census = listing.mean or figures[0][0], figures[0][-1]
        for share, (mean, low, high, census, _) in zip(SHARES, figures, strict=True):
            errors = mean / true_mean - 1, census / true_census - 1
            scores.append((listing.kind, listing.name, share, *errors, low <= true_mean <= high))
    return pd.DataFrame(scores, columns=["kind", "name", "share", "mean", "census", "held"])


def show(scores: pd.DataFrame) -> None:
    """Percentages: the mean absolute errors, the lists that are off by over 15%, and the intervals that hold."""
    errors = scores[["mean", "census"]].abs()
    table = pd.concat([errors, (errors > 0.15).add_suffix(" off"), scores["held"]], axis=1)
    for keys in (["kind", "share"], ["share"]):
        print((100 * table.groupby([scores[key] for key in keys]).mean()).round(1).to_string(), end="\n\n")


def main(folder: str, chosen: str = "held-out") -> None:
    tuning = chosen == "tuning"
    for listings in (simulated_lists(tuning), real_lists(Path(folder), tuning)):
        show(scored(listings, np.random.default_rng(2 + tuning)))


if __name__ == "__main__":
    main(*sys.argv[1:])
