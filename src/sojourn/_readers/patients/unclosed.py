"""The share of records that nobody ever closes, from the way in which the oldest stays stop ending.

Of all records a share G(t) = p + (1 − p) S(t) is still open after t days, where p is never closed and S is the survival
of real stays (Boag 1949, doi:10.1111/j.2517-6161.1949.tb00020.x). Real patients may leave ever more slowly, but they
leave, whereas p makes the rate of closing collapse. So the log of the real rate of leaving gets a Gaussian prior that
says how far it may fall, and is integrated out by Laplace's method for each p. No family of stays is assumed: real
stays follow none, and p would make up for the misfit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn._readers.patients.spells import Records
from sojourn._readers.table import Floats, Mask


class _Tail(NamedTuple):
    """A prior for the log of the rate of leaving, against the log of the time so far."""

    weight: float
    between: tuple[float, float]  # in median stays
    fall: float  # it falls by so much
    sd: float
    reach: float  # over which deviations are alike


# These and `_SURE` were chosen on the tuning set of benchmarks/stays_unclosed.py.
_TAILS = (
    _Tail(0.35, between=(2, 6.7), fall=0.0, sd=0.15, reach=1.5),  # it levels off, as a gamma's does
    _Tail(0.35, between=(2, 6.7), fall=0.7, sd=0.15, reach=1.5),  # it sinks, as a lognormal's does
    _Tail(0.15, between=(4, 6.7), fall=1.5, sd=0.15, reach=1.5),  # a few critical patients remain, as in Israel in 2020
    _Tail(0.08, between=(1.3, 3), fall=1.2, sd=0.3, reach=0.7),  # there are two kinds of patient
    _Tail(0.07, between=(2, 6.7), fall=0.0, sd=0.6, reach=0.7),  # it wanders
)
_USUAL = 0.03  # the prior: half of all lists have no such records, and the others this median share
_SURE = 0.2  # the odds of a share times its size, from which on it is acted on: 4 to 1 for 5%, and 10 to 1 for 2%
_ODDS = (4.0, 100.0)  # the least and the most that this asks
_GONE = 0.05  # the chance of being a patient, below which an open record counts as forgotten
_CELLS = 16  # of the grid of shares
_RECENT = 1000  # records, at least, from which the share of late is taken


class Unclosed(NamedTuple):
    chance: float = 0.0  # that some records are never closed
    likely: float = 0.0  # their median share, if so
    interval: tuple[float, float] = (0.0, 0.0)  # 95%, of the share, whether so or not
    suspect: float = np.inf  # the days from which on an open record is then in real doubt
    hopeless: float = np.inf  # and from which on it is nearly always forgotten

    @property
    def share(self) -> float:
        """Open records are patients until there is good evidence. A few of them may well stay very long."""
        odds = np.clip(_SURE / max(self.likely, 1e-9), *_ODDS)
        return self.likely if self.chance > odds / (1 + odds) else 0.0

    @property
    def limit(self) -> float:
        return self.hopeless if self.share else np.inf


class _LifeTable:
    """Exits and time at risk, in a piece up to the median stay and then in pieces that grow by a quarter."""

    def __init__(self, lengths: Floats, finished: Mask) -> None:
        import pandas as pd

        counts = pd.Series(np.maximum(lengths, 0.25)).value_counts().sort_index()
        ended = pd.Series(lengths[finished]).value_counts().sort_index()
        median = max(float(ended.index.to_numpy()[np.searchsorted(ended.cumsum(), ended.sum() / 2)]), 0.5)
        edges = np.unique(np.floor(median * 1.25 ** np.arange(60))) + 0.5  # no difference of dates lies on one
        self.edges = np.append(0, edges[: np.searchsorted(edges, lengths.max()) + 1])
        self.widths, self.exits = np.diff(self.edges), np.histogram(ended.index, self.edges, weights=ended)[0]
        self.at_risk = (
            np.diff(np.minimum(counts.index.to_numpy(), self.edges[:, None]) @ counts.to_numpy()) / self.widths
        )
        self.ages = np.log(np.append(0.5, 1.12 * self.edges[1:-1] / median))  # of the pieces' middles

    def prior(self, tail: _Tail) -> tuple[Floats, Floats]:
        """The mean and covariance of the log rates: Matérn's 3/2, about the rate soon after the median stay."""
        soon = (self.ages > 0) & (self.ages < 1)
        rate = (self.exits[soon].sum() + 0.5) / ((self.at_risk * self.widths)[soon].sum() + self.edges[1])
        apart = 3**0.5 * np.abs(self.ages[:, None] - self.ages) / tail.reach
        alone = np.select([self.ages < 0, self.ages < 0.7], [1.0, 0.05], 0.002)  # short stays may take any shape
        covariance = tail.sd**2 * (1 + apart) * np.exp(-apart) + 0.3**2 + np.diag(alone)
        return np.log(rate) - np.interp(self.ages, np.log(tail.between), [0, tail.fall]), covariance

    def closing(self, shares: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
        """The fall of log G in each piece [share, piece], its slopes in the log rates, and the patients' part of G."""
        hazards = np.exp(logs) * self.widths
        real = np.log1p(-shares)[:, None] - np.pad(np.cumsum(hazards, axis=1), ((0, 0), (1, 0)))  # [share, edge]
        every = np.logaddexp(real, special.xlogy(1, shares)[:, None])
        patients = np.exp(real - every)
        slopes = np.diff(patients[..., None] * np.tri(len(self.edges), len(self.widths), -1), axis=1)
        return 1e-12 - np.diff(every), slopes * hazards[:, None], patients

    def evidence(self, shares: Floats, tail: _Tail) -> tuple[Floats, Floats]:
        """The log chance of the exits [share], which are Poisson; and the patients' part of G [share, edge]."""
        mean, covariance = self.prior(tail)
        precision, gaps = np.linalg.inv(covariance), np.zeros((len(shares), len(mean)))
        for turn in range(25):  # Fisher's scoring, in ever shorter steps
            falls, slopes, patients = self.closing(shares, mean + gaps)
            fits = np.log(falls) @ self.exits - falls @ self.at_risk - ((gaps @ precision) * gaps).sum(axis=1) / 2
            gradient = ((self.exits / falls - self.at_risk)[:, None] @ slopes)[:, 0] - gaps @ precision
            weights = np.maximum(self.at_risk, self.exits / falls) / falls
            steps = np.linalg.solve(precision + _squared(slopes, weights), gradient[..., None])[..., 0]
            if turn > 1 and (steps * gradient).sum(axis=1)[fits > fits.max() - 15].max() < 0.03:
                break
            gaps += steps / np.maximum(1, (1 + turn / 4) * np.abs(steps).max(axis=1, keepdims=True))
        volumes = np.linalg.slogdet(covariance @ (precision + _squared(slopes, self.at_risk / falls)))[1]
        return np.log(tail.weight) + fits - volumes / 2, patients


def _squared(slopes: Floats, weights: Floats) -> Floats:
    return np.asarray(slopes.transpose(0, 2, 1) @ (slopes * weights[..., None]))


def _weighed(lengths: Floats, finished: Mask) -> Unclosed:
    """The posterior, on a grid of shares that is narrowed until it resolves the peak."""
    if finished.sum() < 5 or finished.all():
        return Unclosed()
    table, low, high = _LifeTable(lengths, finished), 0.0, min(3 * (1 - finished.mean()), 0.99)
    for _ in range(6):
        bounds = np.linspace(low**0.5, high**0.5, _CELLS + 1) ** 2
        shares = np.append(0, (bounds[:-1] + bounds[1:]) / 2)
        logs, patients = map(np.array, zip(*(table.evidence(shares, tail) for tail in _TAILS), strict=True))
        logs += np.log(np.append(1, np.diff(bounds / (bounds + _USUAL))))  # [tail, share]
        some = special.softmax(logs[:, 1:])
        held = np.flatnonzero(some.sum(axis=0) > 1e-3 * some.sum(axis=0).max())
        if len(held) > _CELLS / 3:
            break
        low, high = bounds[max(held[0] - 1, 0)], bounds[min(held[-1] + 2, _CELLS)]
    none, below = special.softmax(logs)[:, 0].sum(), np.append(0, some.sum(axis=0).cumsum())
    least, most = np.interp([0.025, 0.975], none + (1 - none) * below, bounds, left=0)
    gone = 1 - np.einsum("ts,tse->e", some, patients[:, 1:])
    suspect, hopeless = np.interp([gone[-1] / 2, 1 - _GONE], gone, table.edges, right=np.inf)
    return Unclosed(float(1 - none), float(np.interp(0.5, below, bounds)), (least, most), suspect, hopeless)


def never_closed(stays: Records) -> tuple[Unclosed, float]:
    """What holds for the recent stays, and the days after which an open record is taken to be forgotten.

    Old forgotten records need not tell of recent ones: habits change, and an export may hold every record that was
    ever left open beside the finished stays of one year.
    """
    known = ~stays.guessed
    lengths, finished, entered = stays.lengths[known], stays.finished[known], stays.entered[known]
    whole = _weighed(lengths, finished)
    since = stays.begin
    if whole.share:
        since = max(since, entered[finished].min(), min(stays.end - 3 * whole.limit, np.sort(entered)[-_RECENT:][0]))
    recent = _weighed(lengths[entered >= since], finished[entered >= since]) if (entered < since).any() else whole
    return recent, max(whole.limit, min(recent.limit, stays.end - since)) if whole.share else recent.limit
