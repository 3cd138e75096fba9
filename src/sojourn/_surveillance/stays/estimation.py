"""The stays of one group of patients: the choice among families, and what is uncertain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from sojourn._engine.arrays import Floats, Ints, ratio
from sojourn._errors import InputError
from sojourn._readers.patients import Records
from sojourn._readers.table import Column, Mask
from sojourn._surveillance.stays import nonparametric
from sojourn._surveillance.stays.families import NAMED, Family, Named, Piecewise
from sojourn._surveillance.stays.likelihood import ANY, Likelihood, likelihood
from sojourn._surveillance.stays.maximum import Exits, Maximum, Mixture, maximise

FEWEST = 5  # finished stays of an outcome or a group. Fewer give no estimate, and would show single patients
MOST_OUTCOMES = 6
OTHER = "other"
# A table takes the place of the best family if it is both surely and noticeably better.
_TABLE_GAIN = 10.0  # in AIC
_TABLE_DISTANCE = 0.02  # between the two survival curves
# Less will do if the family's tail moves the mean, since beds follow the mean.
_TAIL_GAIN = 4.0
_TAIL_SHIFT = 0.05
# It also replaces a lognormal whose mean is so many times its own, and thus lies in a tail that nobody has seen.
_FAR_TAIL = 1.2
_AMPLE = 20_000  # records from which a table starts at the best fit. With few, that can end at another maximum
_NEGLIGIBLE = 9.0  # in AIC above the best: a weight of 1% of its
_OTHER_READING = 0.1  # the weight of each, so that the intervals end a little beyond it
_SLIGHT = 0.06  # over the root of the count: a change of the share never closed that hardly moves the mean


@dataclass(frozen=True, eq=False)
class Estimate:
    outcomes: tuple[str, ...]  # the commonest first; one "" where they are not told apart
    ended: Ints  # [outcome], the stays that are known to have ended so
    count: int  # all records that were used
    still_there: int
    best: Maximum
    rivals: tuple[dict[str, Maximum], ...]  # [outcome], the best with each family tried for it
    plausible: tuple[Maximum, ...]  # the choices of families that the data leave open, `best` among them
    days: Floats
    observed: Floats  # [outcome, day], the nonparametric share who have left
    followed: float  # the longest time for which anyone could be seen
    family: str | None  # the one that was asked for
    unclosed_interval: tuple[float, float]

    @property
    def exits(self) -> Exits:
        return self.best.exits

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(family.name for family in self.best.mixture.families)

    @property
    def unclosed(self) -> float:
        """The share of records that nobody ever closes."""
        return self.best.mixture.likelihood.unclosed

    def still_patients(self, days: Floats) -> Floats:
        """The chance that a record which has been open for so many days is of a patient who is really there."""
        there = (1 - self.unclosed) * self.exits.survival(days).sum(axis=0)
        return ratio(there, there + self.unclosed, 1.0)

    @cached_property
    def readings(self) -> tuple[list[Maximum], Floats]:
        """What the records may mean, and the weights: Akaike's for the plausible choices, and a fixed one for others.

        These are the fits at the ends of the interval of the share never closed, and any that was passed over.
        """
        mixture, tables = self.best.mixture, [fits["table"].mixture.families[k] for k, fits in enumerate(self.rivals)]
        others = []
        for share in self.unclosed_interval:
            if abs(share - self.unclosed) > _SLIGHT / self.count**0.5:
                search = _Search(replace(mixture.likelihood, unclosed=share), mixture.finished_means, self.ended)
                others.append(_chosen(search, tables, self.family, self.days))
        closest = min((fit for fits in self.rivals for fit in fits.values()), key=lambda maximum: maximum.aic)
        if not self.family and closest not in self.plausible:
            others.append(closest)
        weights = special.softmax([-maximum.aic / 2 for maximum in self.plausible]) * (1 - _OTHER_READING * len(others))
        return [*self.plausible, *others], np.append(weights, [_OTHER_READING] * len(others))

    def draws(self, count: int, rng: np.random.Generator) -> list[Exits]:
        """What the exits may be, given the records: a reading by its weight, and then its parameters."""
        drawn, (readings, weights) = [], self.readings
        for choice in rng.choice(len(readings), count, p=weights):
            maximum = readings[choice]
            parameters = rng.multivariate_normal(maximum.parameters, maximum.covariance, method="cholesky")
            drawn.append(maximum.mixture.exits(parameters))
        return drawn

    @cached_property
    def doubt(self) -> float:
        """The standard error of the log of the mean stay, with the doubt about the families.

        It leaves out the other shares never closed, whose fits would double the time of each week's refit.
        """
        settled = replace(self, unclosed_interval=(self.unclosed, self.unclosed))
        low, high = settled.intervals(lambda exits: np.log([exits.mean]))[0]
        return float((high - low) / (2 * special.ndtri(0.975)))

    def intervals(self, measure: Callable[[Exits], Floats]) -> Floats:
        """[quantity, 2] 95% intervals of quantities that may take any value, such as the logarithms of means.

        They are those of the delta method, with the tail areas averaged over the readings (Turek and
        Fletcher 2012, doi:10.1016/j.csda.2012.03.002), and Student's t for the sake of short lists.
        """
        readings, weights = self.readings
        centres = np.array([measure(maximum.exits) for maximum in readings])  # [reading, quantity]
        errors = np.array([_standard_errors(maximum, measure) for maximum in readings]) + 1e-9
        freedom = max(int(self.ended.min()) - 1, 1)

        def bound(centre: Floats, error: Floats, level: float) -> float:
            def excess(value: float) -> float:
                return float(weights @ special.stdtr(freedom, (value - centre) / error)) - level

            return float(optimize.brentq(excess, (centre - 20 * error).min(), (centre + 20 * error).max()))

        pairs = zip(centres.T, errors.T, strict=True)
        return np.array([[bound(centre, error, level) for level in (0.025, 0.975)] for centre, error in pairs])


def _standard_errors(maximum: Maximum, measure: Callable[[Exits], Floats]) -> Floats:
    exits, at = maximum.mixture.exits, maximum.parameters
    slopes = np.array([measure(exits(at + step)) - measure(exits(at - step)) for step in 0.01 * np.eye(len(at))]) / 0.02
    return np.asarray(np.sqrt(np.einsum("iq,ij,jq->q", slopes, maximum.covariance, slopes)))


def commonest(labels: Column, finished: Mask, most: int) -> tuple[list[str], Ints]:
    """The labels with enough finished stays, commonest first, and each row's place among them.

    Rarer ones are put together as OTHER. A row has ANY if its label is unknown, or if all rare ones are too few.
    """
    known = np.array([bool(cell) for cell in labels.cells])
    counts = np.bincount(labels.codes[finished], minlength=len(known)) * known
    ranked = [i for i in np.argsort(-counts, kind="stable")[: most + 1] if counts[i] >= FEWEST]
    ranked = ranked[: most - 1] if len(ranked) > most else ranked
    names, places = [labels.cells[i] for i in ranked], np.full(len(known), ANY)
    if counts.sum() - counts[ranked].sum() >= FEWEST:
        names += [OTHER] * (OTHER not in names)
        places[known] = names.index(OTHER)
    places[ranked] = np.arange(len(ranked))
    return names, places[labels.codes]


class _Search:
    """Maxima for choices of families, each begun from the best so far."""

    def __init__(self, terms: Likelihood, means: Floats, ended: Ints) -> None:
        self.terms, self.means, self.odds = terms, means, np.log(ended[1:] / ended[0])
        self.tried: dict[tuple[Family, ...], Maximum] = {}

    def fit(self, families: Sequence[Family], near: Maximum | None = None) -> Maximum:
        if (choice := tuple(families)) not in self.tried:
            shapes = near.exits.stays if near and self.terms.counts.clip(0).sum() >= _AMPLE else [None] * len(choice)
            each = zip(choice, self.means, shapes, strict=True)
            parts = [*(family.start(mean, like) for family, mean, like in each), self.odds]
            if near:
                earlier = np.split(near.parameters, near.mixture.cuts)
                same = [*(a == b for a, b in zip(choice, near.mixture.families, strict=True)), True]
                parts = [old if kept else new for old, new, kept in zip(earlier, parts, same, strict=True)]
            self.tried[choice] = maximise(Mixture(self.terms, choice, self.means), np.concatenate(parts))
        return self.tried[choice]

    def swapped(self, best: Maximum, outcome: int, family: Family) -> Maximum:
        families = list(best.mixture.families)
        families[outcome] = family
        return self.fit(families, best)

    def best_named(self, best: Maximum) -> Maximum:
        """Change one outcome's family at a time, for as long as that helps. Tables stay."""
        while True:
            named = [k for k, family in enumerate(best.mixture.families) if isinstance(family, Named)]
            rivals = [best, *(self.swapped(best, k, Named(name)) for k in named for name in NAMED)]
            if (better := min(rivals, key=lambda maximum: maximum.aic)) is best:
                return best
            best = better


def distance(one: Maximum, other: Maximum, outcome: int, days: Floats) -> float:
    """The most by which two fits differ in the share who have left, among those who leave by the last day."""
    left = [1 - maximum.exits.stays[outcome].survival(days) for maximum in (one, other)]
    return float(np.abs(left[0] / max(left[0][-1], 1e-300) - left[1] / max(left[1][-1], 1e-300)).max())


def fits_badly(named: Maximum, table: Maximum, outcome: int, days: Floats) -> bool:
    gain, means = named.aic - table.aic, [maximum.exits.stays[outcome].mean for maximum in (named, table)]
    wrong_shape = gain > _TABLE_GAIN and distance(named, table, outcome, days) > _TABLE_DISTANCE
    return wrong_shape or (gain > _TAIL_GAIN and abs(means[0] / means[1] - 1) > _TAIL_SHIFT)


def _chosen(search: _Search, tables: Sequence[Family], family: str | None, days: Floats) -> Maximum:
    if family:
        return search.fit(tables if family == "table" else [Named(family)] * len(tables))
    alike = (search.fit([Named(name)] * len(tables)) for name in NAMED)
    best = search.best_named(min(alike, key=lambda maximum: maximum.aic))
    for outcome, table in enumerate(tables):
        if fits_badly(best, rival := search.swapped(best, outcome, table), outcome, days):
            best = rival
    best = search.best_named(best)
    for outcome, table in enumerate(tables):
        if best.mixture.families[outcome] == Named("lognormal"):
            rival = search.swapped(best, outcome, table)
            best = rival if best.exits.mean > _FAR_TAIL * rival.exits.mean else best
    return best


def estimate(records: Records, family: str | None = None, growth: float = 0.0) -> Estimate:
    """The outcomes and stays of these spells. `family` is one of NAMED or "table"; by default the best is taken."""
    records = records.take(records.sampled)
    finished, lengths = records.finished, records.lengths
    if finished.sum() < FEWEST:
        raise InputError(f"only {finished.sum()} stays have ended, and an estimate needs {FEWEST}. Add records.")
    names, outcomes = commonest(records.outcome, finished, MOST_OUTCOMES)
    if len(names) < 2:
        alone = (outcomes[finished] == 0).all()
        names, outcomes = names if alone else [""], np.zeros(len(records), int)
    outcomes = np.where(finished, outcomes, ANY)
    each = [lengths[outcomes == outcome] for outcome in range(len(names))]
    ended, terms = np.array([len(part) for part in each]), likelihood(records, outcomes, growth)

    search = _Search(terms, np.array([max(part.mean(), 0.3) for part in each]), ended)
    followed = records.end - records.entered.min() if records.completed_only or not finished.all() else np.inf
    tables, days = [Piecewise.suiting(part, followed) for part in each], nonparametric.grid(lengths[finished])
    best = _chosen(search, tables, family, days)
    rivals = tuple(
        {shape.name: search.swapped(best, outcome, shape) for shape in (*map(Named, NAMED), table)}
        for outcome, table in enumerate(tables)
    )

    def open_choice(maximum: Maximum) -> bool:
        pairs = zip(maximum.mixture.families, best.mixture.families, strict=True)
        return maximum.aic < best.aic + _NEGLIGIBLE and all(type(a) is type(b) for a, b in pairs)

    plausible = (best,) if family else tuple(filter(open_choice, search.tried.values()))
    observed = nonparametric.left_by(terms, days, float((records.left - records.entered).max()) + 1, best.exits)
    return Estimate(
        outcomes=tuple(names),
        ended=ended,
        count=len(records),
        still_there=int(records.still_there.sum()),
        best=best,
        rivals=rivals,
        plausible=plausible,
        days=days,
        observed=observed,
        followed=followed,
        family=family,
        unclosed_interval=records.unclosed_interval,
    )
