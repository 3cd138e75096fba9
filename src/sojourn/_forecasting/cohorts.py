"""Patients followed day by day through the units of a hospital, each by the time that they have spent in theirs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats, Ints, ratio

if TYPE_CHECKING:
    from sojourn._surveillance.stays.hospital import Group, Hospital

_STAYS = 100  # draws of the stays, which the draws of a forecast share in turn
_MOVES = 3  # of one patient in a day
_MOST_ADMITTED = 1e12  # a day, in a wild draw


class Followed(NamedTuple):
    beds: dict[str, Floats]  # by census [2, B, days + 1], from the as-of date: today's patients, and new ones
    discharges: Floats  # [B, days]: all who leave the hospital, alive or not


def _follow(
    people: Floats, admitted: Floats, random: np.random.Generator | None, chances: Floats, pace: Floats
) -> tuple[Floats, Floats]:
    """The patients [unit, B, days + 1] and the discharges [B, days].

    `people` [unit, B, n] are by the days since they came to their unit, and are changed. `admitted` is [unit, B, days].
    `chances` [unit + 1, unit, B, n] are those of going to each unit and, last, of leaving, on which `pace` [B, days]
    acts. Each is the chance among those who have taken none of the later ones.
    """
    units, days = len(people), admitted.shape[2]
    census, discharges = np.zeros((*people.shape[:2], days + 1)), np.zeros(pace.shape)
    census[..., 0] = people.sum(axis=2)
    routes = [(target, unit) for target in range(units, -1, -1) for unit in range(units) if chances[target, unit].any()]

    def move(group: Floats, cells: Ints | slice, day: int) -> Floats:
        """Take those who go out of a `group`, and give the arrivals [unit, B]."""
        arrivals = np.zeros((units + 1, group.shape[1]))
        for target, unit in routes:
            chance = chances[target, unit][:, cells]
            chance = 1 - (1 - chance) ** pace[:, day, None] if target == units else chance
            going = random.binomial(group[unit].astype(np.int64), chance) if random else group[unit] * chance
            group[unit] -= going
            arrivals[target] += going.sum(axis=1)
        discharges[:, day] += arrivals[-1]
        return arrivals[:-1]

    for day in range(days):
        cells = np.flatnonzero(people.any(axis=(0, 1)))
        group, people[..., cells] = people[..., cells], 0
        cells = np.minimum(cells + 1, people.shape[2] - 1)
        arriving = move(group, cells, day) + admitted[..., day]
        for cell, staying in zip(cells, np.moveaxis(group, 2, 0), strict=True):
            people[..., cell] += staying
        for _ in range(_MOVES):
            group = arriving[..., None]
            arriving = move(group, slice(1), day)
            people[..., :1] += group
        people[..., 0] += arriving
        census[..., day + 1] = people.sum(axis=2)
    return census, discharges


def _in_turn(chances: Floats, units: int) -> Floats:
    """Those of `_follow`, from the chances [unit, B, n, place] of `Unit.chances`."""
    from sojourn._surveillance.stays.hospital import LEFT

    each = np.moveaxis(np.concatenate([chances[..., :units], chances[..., LEFT:].sum(3, keepdims=True)], axis=3), 3, 0)
    return np.asarray(np.clip(ratio(each, 1 - (np.cumsum(each[::-1], axis=0)[::-1] - each)), 0, 1))


def _admitted(hospital: "Hospital", admissions: Floats, random: np.random.Generator | None) -> Floats:
    """[age, unit, B, days] from `admissions` [B, age or 1, days], parted as the recent ones were."""
    count, split, days = admissions.shape
    recent = np.array([group.admitted for group in hospital.ages])
    shares = recent.reshape(split, 1, -1)
    if random:
        shares = random.gamma(shares, size=(count, *shares.shape))
    shares = shares / shares.sum(axis=-1, keepdims=True)
    whole = np.minimum(admissions, _MOST_ADMITTED)
    parts = random.multinomial(whole.astype(np.int64), shares) if random else whole[..., None] * shares
    return np.asarray(parts.transpose(1, 3, 0, 2).reshape(*recent.shape, count, days))


def _chances(groups: "tuple[Group, ...]", count: int, random: np.random.Generator | None) -> Iterator[Floats]:
    """Those of `_follow` for each group. Groups that share an estimate of their stays also share its draws."""
    estimates = dict.fromkeys(unit.fitted for group in groups for unit in group.units)
    stays = {fitted: fitted.draws(_STAYS, random) if random else [fitted.exits] for fitted in estimates}
    for group in groups:
        chances = np.array([[unit.chances(exits) for exits in stays[unit.fitted]] for unit in group.units])
        yield _in_turn(chances, len(group.units))[:, :, np.arange(count) % chances.shape[1]]


def followed(hospital: "Hospital", admissions: Floats, random: np.random.Generator | None = None) -> Followed:
    """In whole people and with all that is uncertain, or without `random` the expected.

    `admissions` are [B, days] or [B, age, days]. Today's patients have random numbers of their own, so that their
    draws are the same under every policy.
    """
    count, days = len(admissions), admissions.shape[-1]
    of_stays, of_new, of_present = random.spawn(3) if random else (None, None, None)
    scores = random.standard_normal if random else np.zeros
    tilt, pace = hospital.pace.tilt.factors(scores(count)), hospital.pace.factors(scores((2, count, days + 1)))
    admitted = _admitted(hospital, admissions.reshape(count, -1, days), of_new)
    beds, discharges = np.zeros((2, admitted.shape[1], count, days + 1)), np.zeros((count, days))
    for group, new, chances in zip(hospital.ages, admitted, _chances(hospital.ages, count, of_stays), strict=True):
        chances[-1] = 1 - (1 - chances[-1]) ** tilt
        present = np.array([unit.present for unit in group.units])[:, None].repeat(count, axis=1)
        for part, cohort in enumerate([(present, 0 * new, of_present), (0 * present, new, of_new)]):
            census, left = _follow(*cohort, chances, pace)
            beds[part] += census
            discharges += left
    return Followed({"hospital": beds.sum(axis=1)} | ({"icu": beds[:, 1]} if beds.shape[1] > 1 else {}), discharges)
