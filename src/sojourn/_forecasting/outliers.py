"""The rows that a fit sets aside, because they lie far from what all the others predict."""

import math

import numpy as np
from scipy import linalg

from sojourn._engine.arrays import Floats, Mask
from sojourn._forecasting.linearisation import Mode, precision, row_precisions
from sojourn._forecasting.model import Model
from sojourn._surveillance import negative_binomial

_OUTLYING = 4.0  # standard deviations
_LONGEST_SLIP = 2  # rows. More in a row on one side are news
_MOST_ASIDE = 0.1  # of a series' rows
_FEWEST_ROWS = 8  # a shorter series keeps them all


def plain_scores(model: Model, mode: Mode) -> Floats:
    """[N]: how many standard deviations each row lies from the fit."""
    return negative_binomial.residuals(model.rows.counts, np.exp(mode.log_mean), model.sizes(mode.scales))


def left_out_scores(model: Model, mode: Mode) -> Floats:
    """[N]: the same from a fit without that row. With leverage h, a used row's residual has the variance 1 − h."""
    weights = row_precisions(model, mode)
    factor = linalg.cholesky(precision(model.prior(mode.pull), mode, weights * mode.used), lower=True)
    leverage = weights * (linalg.solve_triangular(factor, mode.slopes.T, lower=True) ** 2).sum(axis=0)
    variance = np.where(mode.used, np.maximum(1 - leverage, 1e-3), 1 + leverage)
    return np.asarray(plain_scores(model, mode) / np.sqrt(variance))


def slips(scores: Floats) -> Mask:
    """The worst of one series' isolated outliers."""
    isolated = np.zeros(len(scores), bool)
    for side in (scores > _OUTLYING, scores < -_OUTLYING):
        for begin, end in np.flatnonzero(np.diff(side, prepend=False, append=False)).reshape(-1, 2):
            isolated[begin:end] = end - begin <= _LONGEST_SLIP
    rank = np.argsort(np.argsort(-np.abs(scores) * isolated, kind="stable"))
    return np.asarray(isolated & (rank < math.ceil(_MOST_ASIDE * len(scores))) & (len(scores) >= _FEWEST_ROWS))


def trusted(model: Model, scores: Floats) -> Mask:
    """[N]: all rows but the slips of each series and age."""
    rows, used = model.rows, np.ones(len(scores), bool)
    for series, group in set(zip(rows.series.tolist(), rows.group.tolist(), strict=True)):
        chosen = (rows.series == series) & (rows.group == group)
        used[chosen] = ~slips(scores[chosen])
    return used
