"""What a hospital's records say on one date, as counts and estimates: none of it is a patient's row."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sojourn._engine.arrays import Floats, Ints, Mask, ratio
from sojourn._messages import Log
from sojourn._readers.dates import to_date
from sojourn._readers.patients import Records
from sojourn._readers.patients.recognition import is_intensive
from sojourn._readers.table import Column
from sojourn._surveillance.stays.estimation import FEWEST, Estimate, estimate
from sojourn._surveillance.stays.maximum import Exits
from sojourn._surveillance.stays.pace import DAYS, Pace
from sojourn._surveillance.stays.survey import warn_of_open_stays
from sojourn._surveillance.stays.transitions import means_death

PLACES = ("ward", "intensive care", "ward after intensive care", "left", "died")
WARD, ICU, STEP_DOWN, LEFT, DIED = range(len(PLACES))
LONGEST = 180  # days in one unit; from then on the chance of leaving stays the same
_RECENT_DAYS, _RECENT_SPELLS = 365, 1000  # stays are those of the last year, or else of so many
_AMPLE_SPELLS = 50_000  # of more, a random sample will do: it tells the mean to about 0.4%
_MIX_DAYS, _MIX_STAYS = 28, 100  # likewise for the units to which patients are admitted
OWN_STAYS = 50  # finished ones in a unit, from which on an age group has an estimate of its own
_UNSEEN = 1e-6  # beyond this share of a stay, its chances are rounding error


def still_there(exits: Exits, days: int) -> Floats:
    """[outcome, day]: the share of a day's entrants who are there at the end of it, and of each later day."""
    edges = np.arange(days + 1.0)
    return np.maximum(
        [-p * np.diff(stay.excess(edges)) for p, stay in zip(exits.probabilities, exits.stays, strict=True)], 0
    )


@dataclass(frozen=True, eq=False)
class Unit:
    fitted: Estimate
    routes: Floats  # [outcome, place]: where each estimated outcome leads
    present: Floats  # [day]: the patients, by the days since the date on which they came to it

    def chances(self, exits: Exits) -> Floats:
        """[day, place]: the chance of going to each place on a day, for those who have not gone before it."""
        before = np.column_stack([exits.probabilities, still_there(exits, LONGEST + 1)])
        there = before[:, :-1].sum(axis=0)
        chances = ratio(np.maximum(-np.diff(before), 0).T @ self.routes, there[:, None])
        return np.asarray(chances[np.minimum(np.arange(LONGEST + 1), np.count_nonzero(there > _UNSEEN) - 1)])


@dataclass(frozen=True, eq=False)
class Group:
    """Some of the patients, such as those of an age."""

    units: tuple[Unit, ...]  # by place: the ward alone, unless the records show intensive care
    admitted: Floats  # [unit]: recent admissions to each

    @property
    def mix(self) -> Floats:
        return np.asarray(self.admitted / self.admitted.sum())


@dataclass(frozen=True, eq=False)
class Hospital:
    end: int  # the day after the as-of date, since 1970
    series: dict[str, Floats]  # [day] up to the as-of date. None from a list of completed stays, which lacks the latest
    everyone: Group
    ages: tuple[Group, ...]  # everyone alone, if the records have no ages
    admissions_by_age: Floats  # [age, day]
    pace: Pace
    knows_deaths: bool

    @property
    def as_of(self) -> dt.date:
        return to_date(self.end - 1)

    def doubt(self, census: str) -> float:
        """The standard error of the log of the mean stay in "hospital" or "icu". Units count by their bed days."""
        estimates = [unit.fitted for unit in self.everyone.units]
        estimates = estimates[ICU : ICU + 1] if census == "icu" and len(estimates) > 1 else estimates
        days = np.array([fitted.count * fitted.exits.mean for fitted in estimates])
        return float(np.linalg.norm(days * [fitted.doubt for fitted in estimates]) / days.sum())

    def by_model_age(self, count: int) -> tuple[Group, ...]:
        """For each of a scenario's `count` ages, their own patients; or everyone, where the records do not tell."""
        return self.ages if len(self.ages) == count else (self.everyone,) * count


def _marked(labels: Column, named: Sequence[str], key: str, spoken: Callable[[str], bool], log: Log) -> Mask:
    """The rows with one of the `named` labels, or else with one whose words say so."""
    if not named:
        return labels.rows(map(spoken, labels.cells))
    wanted, known = [name.casefold() for name in named], [cell.casefold() for cell in labels.cells]
    if not set(wanted) & set(known):
        log.warn("no-such-label", f'no row has "{named[0]}" in the column "{labels.name}" so far. Check `{key}`.')
    return labels.rows(cell in wanted for cell in known)


def by_place(records: Records, icu: Sequence[str], log: Log) -> Records:
    """A spell for each time on the wards or in intensive care, with one of PLACES as its unit."""
    intensive = _marked(records.unit, icu, "icu", is_intensive, log)
    if records.unit.name and not icu and not intensive.any():
        text = f'no label in the column "{records.unit.name}" is known to mean intensive care, so all count as wards.'
        log.warn("no-icu", f"{text} If one does, set `icu` to it.")
    rows = np.arange(len(records))
    after = np.maximum.accumulate(np.where(intensive, rows, -1)) >= np.maximum.accumulate(rows * records.first)
    places = np.where(intensive, ICU, np.where(after, STEP_DOWN, WARD))
    records = replace(records, unit=Column(records.unit.name, list(PLACES), places))
    spells = records.joined(records.first | (places != np.roll(places, 1)))
    codes = np.array([PLACES.index(cell) for cell in spells.unit.cells])[spells.unit.codes]
    return replace(spells, unit=replace(records.unit, codes=codes))


def counts(spells: Records) -> dict[str, Floats]:
    """The daily series of the spells of `by_place`."""
    intensive = spells.unit.codes == ICU
    series = {"admissions": spells.admissions(), "hospital": spells.census()}
    series |= {"icu": spells.census(intensive)} if intensive.any() else {}
    return {name: values.astype(float) for name, values in series.items()}


def _recent_since(entered: Floats, end: float, days: int, count: int) -> float:
    """When the last `days` began, or the last `count` entries if that is earlier."""
    since = end - days
    return since if (entered >= since).sum() >= count else float(np.sort(entered)[-count:][0])


def _fitted(spells: Records, goes: Ints) -> tuple[Estimate, Floats]:
    """The estimate and its routes. Places that too few go to share the stay of the commonest. -1 is unknown."""
    recent = spells.entered >= _recent_since(spells.entered, spells.end, _RECENT_DAYS, _RECENT_SPELLS)
    rows = np.flatnonzero(recent & (spells.entered >= spells.begin))
    if len(rows) > _AMPLE_SPELLS:
        rows = np.sort(np.random.default_rng(len(rows)).choice(rows, _AMPLE_SPELLS, replace=False))
    spells, goes = spells.take(rows), goes[rows]
    ended = np.bincount(goes[spells.finished & (goes >= 0)], minlength=len(PLACES))
    usual = int(ended.argmax()) if ended.any() else LEFT
    shared = np.where(ended < FEWEST, usual, np.arange(len(PLACES)))
    fitted = estimate(replace(spells, outcome=Column("", [*PLACES, ""], np.append(shared, len(PLACES))[goes])))
    outcomes = [PLACES.index(name) if name else usual for name in fitted.outcomes]
    routes = (shared == np.array(outcomes)[:, None]) * (ended + 1e-9 * (np.arange(len(PLACES)) == usual))
    return fitted, routes / routes.sum(axis=1, keepdims=True)


def _borrowed(spells: Records, goes: Ints, rows: Mask) -> tuple[Estimate, Floats]:
    """For a unit that too few have left: the stay of all units, its own routes, and one more patient who left."""
    ended = np.bincount(np.append(goes[rows & spells.finished & (goes >= 0)], LEFT), minlength=len(PLACES))
    return _fitted(spells, np.full(len(spells), -1))[0], ended[None] / ended.sum()


def _days_so_far(spells: Records) -> Ints:
    return (spells.end - 1 - spells.entered).astype(np.int64)


def _forgotten(spells: Records, fitted: Estimate, days: int) -> tuple[Floats, Floats]:
    """Open records whose patients have gone: on each of the last `days`, and today by the days since entry.

    `still_patients` is the chance that a record will be closed. The patients of the others leave as everyone does.
    """
    cohorts = np.bincount(_days_so_far(spells)[spells.present & ~spells.guessed], minlength=days)
    if not fitted.unclosed:
        return np.zeros(days), np.zeros(days)
    unclosed = cohorts * (1 - fitted.still_patients(np.linspace(0.5, days - 0.5, days)))
    gone = 1 - still_there(fitted.exits, days).sum(axis=0)
    return np.convolve(unclosed[::-1], gone)[:days], unclosed * gone


def _discharges(spells: Records, goes: Ints, unit: Unit) -> Floats:
    """[2, DAYS, days so far]: those who left the hospital from a unit on the last days, and whom its stays expect."""
    recent = (spells.left >= spells.end - DAYS) & ~spells.guessed
    spells, goes, chances = (
        spells.take(np.flatnonzero(recent)),
        goes[recent],
        unit.chances(unit.fitted.exits)[:, LEFT:].sum(axis=1),
    )
    weights = np.where(spells.still_there, unit.fitted.still_patients(spells.lengths), 1)
    leaves = spells.finished & ~np.isin(goes, (WARD, ICU, STEP_DOWN))
    entered, cohort = np.unique(spells.entered, return_inverse=True)
    days = np.arange(spells.end - DAYS, spells.end)
    # By day and date of entry, those who are last there on that day. Row 0 has those who were last seen before.
    cells = (spells.left - spells.still_there - days[0] + 1).astype(int) * len(entered) + cohort
    seen, last = (
        np.bincount(cells, counts, (DAYS + 1) * len(entered)).reshape(DAYS + 1, len(entered))[1:]
        for counts in (leaves, weights)
    )
    so_far = (days[:, None] - entered).astype(int)
    there = last[::-1].cumsum(axis=0)[::-1] * (so_far >= 0) * (days >= spells.begin)[:, None]
    both, cells = np.zeros((2, DAYS, LONGEST + 1)), (np.arange(DAYS)[:, None], so_far.clip(0, LONGEST))
    np.add.at(both[0], cells, seen)
    np.add.at(both[1], cells, there * chances[cells[1]])
    return both


def _destinations(spells: Records, died: Mask) -> Ints:
    """[row]: the place that each spell leads to; -1 where it is not known whether the patient died."""
    unknown = spells.outcome.rows(not cell for cell in spells.outcome.cells) & died.any() & spells.first.all()
    return np.where(spells.last, np.where(unknown, -1, np.where(died, DIED, LEFT)), np.roll(spells.unit.codes, -1))


def _present(spells: Records, of_age: Mask, forgotten: Floats) -> Floats:
    """[age, day]: whole patients by their days so far, without the `forgotten` [day]. `of_age` is [age, row]."""
    days, so_far = len(forgotten), _days_so_far(spells)
    listed = np.column_stack([np.bincount(so_far[spells.present & rows], minlength=days) for rows in of_age])
    gone = listed * ratio(forgotten, listed.sum(axis=1))[:, None]
    there = listed - np.diff(np.round(np.cumsum(gone)), prepend=0).reshape(listed.shape)
    return np.array([np.bincount(np.minimum(np.arange(days), LONGEST), age, LONGEST + 1) for age in there.T])


def _of_ages(spells: Records, of_age: Mask, goes: Ints, unit: Unit, present: Floats) -> tuple[list[Unit], Floats]:
    """A unit for each age, with its own stays if enough have ended; and the `_discharges` of them all."""
    units, discharges = [], np.zeros((2, DAYS, LONGEST + 1))
    for rows, there in zip(of_age, present, strict=True):
        part = replace(spells.take(rows), unclosed=unit.fitted.unclosed)
        apart = not rows.all() and (part.finished & part.sampled).sum() >= OWN_STAYS
        units.append(Unit(*(_fitted(part, goes[rows]) if apart else (unit.fitted, unit.routes)), there))
        discharges += _discharges(part, goes[rows], units[-1])
    return units, discharges


def _admitted(spells: Records, units: int) -> Floats:
    """[age, unit]: the recent admissions. A share of one more keeps every age possible."""
    entries, ages = spells.entered[spells.first], len(spells.age.cells)
    recent = spells.first & (spells.entered >= _recent_since(entries, spells.end, _MIX_DAYS, _MIX_STAYS))
    cells = spells.age.codes[recent].astype(int) * units + spells.unit.codes[recent]
    admitted = np.bincount(cells, minlength=ages * units).reshape(ages, units)
    return np.asarray(admitted + (ages > 1) * admitted.sum(axis=0) / admitted.sum() / ages)


def hospital_of(spells: Records, dead: Sequence[str], log: Log) -> Hospital:
    """From the spells of `by_place` and `by_age`. `dead` are the outcomes that mean death, if words do not tell."""
    died = _marked(spells.outcome, dead, "dead", means_death, log) & spells.finished & spells.last
    if spells.outcome.name and not died.any():
        text = "no outcome so far is known to mean death, so the share who die is the disease's."
        log.warn("no-deaths", f"{text} If one does, set `dead` to it.")
    goes, series = _destinations(spells, died), counts(spells)
    units, by_age, discharges = [], [], np.zeros((2, DAYS, LONGEST + 1))
    of_age = spells.age.codes == np.arange(len(spells.age.cells))[:, None]
    for place in range(STEP_DOWN + 1 if "icu" in series else 1):
        rows = spells.unit.codes == place
        part, enough = spells.part(rows), (rows & spells.finished & spells.sampled).sum() >= FEWEST
        fitted, routes = _fitted(part, goes[rows]) if enough else _borrowed(spells, goes, rows)
        if enough:
            warn_of_open_stays(part, fitted, log)
        elif rows.any():
            log.warn("few-stays", f"under {FEWEST} stays in {PLACES[place]} have ended, so it gets those of all units.")
        by_date, by_entry = _forgotten(part, fitted, int(spells.end - spells.entered.min()))
        for name in ("hospital", "icu")[: 1 + (place == ICU)]:
            series[name] -= np.round(by_date[-len(series[name]) :])
        present = _present(part, of_age[:, rows], by_entry)
        units.append(Unit(fitted, routes, present.sum(axis=0)))
        of_ages, left = _of_ages(part, of_age[:, rows], goes[rows], units[-1], present)
        by_age.append(of_ages)
        discharges += left
    admitted = _admitted(spells, len(units))
    return Hospital(
        end=int(spells.end),
        series={} if spells.completed_only else series,
        everyone=Group(tuple(units), admitted.sum(axis=0)),
        ages=tuple(Group(each, admitted[age]) for age, each in enumerate(zip(*by_age, strict=True))),
        admissions_by_age=np.array([spells.admissions(rows) for rows in of_age], float),
        pace=Pace.of(*discharges),
        knows_deaths=bool(died.any()),
    )
