"""The score of the phases of a hospital's admissions on the lists for tuning, and with each value moved down and up.

python benchmarks/phase_choice.py FOLDER [PHASE ...]

FOLDER is that of patient_skill.py. The score is the continuous ranked probability score of the admissions of the next 7
and 14 days, over the absolute error of their mean of 14 days, averaged over the kinds of list. The values are rounded
from a numerical search for the best census on lists of these kinds. That search also asked that simulated steady rises
be followed and lie within the ranges, which real lists do not reward: too few beds cost more than too many.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from patient_lists import NOISE, Case, real_admissions, real_records, simulated_waves

from sojourn._surveillance import negative_binomial
from sojourn._surveillance.phases import PHASES, WAITS, Wave

HORIZONS, DRAWS, FACTORS = np.array([7, 14]), 400, (0.7, 1.4)


def errors(wave: Wave, case: Case) -> Iterator[tuple[str, int, float, float]]:
    """For each date and horizon. Weekdays are left out, since the totals are of whole weeks."""
    admitted = case.rows["entered"].value_counts().sort_index().asfreq("D", fill_value=0)[: case.last]
    counts, random, size = admitted.to_numpy(float), np.random.default_rng(0), np.array((2 * NOISE**2) ** -1)
    for day, belief in enumerate(wave.beliefs(counts[: -HORIZONS[-1]], np.ones(len(counts) - HORIZONS[-1]), size)):
        if admitted.index[day] in case.dates:
            means = wave.means(belief, DRAWS, HORIZONS[-1], random, slowing=True)
            totals = negative_binomial.draw(random, means, size).cumsum(axis=1)
            for days in HORIZONS:
                drawn, seen = totals[:, days - 1], counts[day + 1 :][:days].sum()
                score = np.abs(drawn - seen).mean() - np.abs(drawn - random.permutation(drawn)).mean() / 2
                yield case.name, days, score, abs(days * counts[: day + 1][-14:].mean() - seen)


def score(wave: Wave, cases: list[Case]) -> float:
    rows = [row for case in cases for row in errors(wave, case)]
    means = pd.DataFrame(rows, columns=["list", "days", "wave", "rule"]).groupby(["list", "days"]).mean()
    return float((means["wave"] / means["rule"]).mean())


def moved(name: str, factor: float) -> Iterator[tuple[str, Wave]]:
    phase = PHASES[name]
    changes = {key: factor * getattr(phase, key) for key in ("growth", "growth_sd", "level_sd", "odds")}
    for key, value in (changes | {"memory": phase.memory ** (1 / factor)}).items():
        if value != getattr(phase, key):
            yield key, Wave(PHASES | {name: phase._replace(**{key: value})})
    for after, days in WAITS[name].items():
        if "jumping" not in (name, after):
            yield f"days until {after}", Wave(waits=WAITS | {name: WAITS[name] | {after: factor * days}})


def main(folder: str, *names: str) -> None:
    stays = [case for case in real_records(Path(folder), True) if not case.keys]
    cases = [*stays, *real_admissions(Path(folder), True), *simulated_waves(True)]
    print(f"The defaults: {score(Wave(), cases):.3f}", flush=True)
    for name in names or PHASES:
        for factor in FACTORS:
            for what, wave in moved(name, factor):
                print(f"{name}, {what} × {factor}: {score(wave, cases):.3f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
