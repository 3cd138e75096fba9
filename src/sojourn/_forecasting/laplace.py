"""Draws from the Gaussian about the mode, bent back onto the curved ridge on which the posterior lies.

Contacts add up over weeks, so a plain Gaussian draw can miss the reports by much more than the
posterior allows. Each draw is therefore moved until its misfit is the one that the linear model
gave it: the "randomize, then optimize" of Bardsley et al. 2014, with the mode's slopes throughout.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from sojourn._engine.arrays import Floats, Ints
from sojourn._forecasting.evidence import SCORES
from sojourn._forecasting.linearisation import Mode, precision
from sojourn._forecasting.model import Model
from sojourn._surveillance import negative_binomial

_MOST_STEPS = 12
_CLOSE = 0.5  # the distance left, in posterior standard deviations, over all parameters together
_VARIANTS = 100  # the distinct values of the [uncertain] keys, each of which needs a set-up of its own


class Draws(NamedTuple):
    theta: Floats  # [B, P], chain after chain
    scales: dict[str, Floats]  # [B]
    means: Floats  # [B, N]: of each row
    log_density: Floats  # [B]: of the posterior, up to a constant
    chains: int
    checks: dict[str, float]  # how well the method has done


def log_posterior(model: Model, mode: Mode, theta: Floats, means: Floats, size: Floats) -> Floats:
    """[B]: given the mode's scales of drift."""
    prior, used = model.prior(mode.pull), mode.used
    likelihood = negative_binomial.log_density(model.rows.counts[used], means[:, used], size[..., used]).sum(axis=1)
    return np.asarray(likelihood - ((prior.surprises(theta) / prior.sds(mode.scales)) ** 2).sum(axis=1) / 2)


def stratified(random: np.random.Generator, count: int, size: int) -> Floats:
    """[count, size]: standard normal scores, one from each of `count` equally likely slices."""
    slices = random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return np.asarray(special.ndtri((slices + random.uniform(1e-9, 1 - 1e-9, slices.shape)) / count))


def paired_by_rank(values: Floats, leader: Floats) -> Ints:
    """[B]: the order of draws in which their `values` [B] rank as those of the `leader` [B] do."""
    return np.asarray(np.argsort(values, kind="stable")[np.argsort(np.argsort(leader, kind="stable"))])


def key_scores(random: np.random.Generator, count: int, keys: int) -> Floats:
    """[count, keys]: with few distinct rows."""
    return stratified(random, min(_VARIANTS, count), keys)[np.arange(count) % _VARIANTS]


def drawn_scales(mode: Mode, random: np.random.Generator, count: int) -> dict[str, Floats]:
    pairs = zip(mode.scales.items(), stratified(random, count, len(mode.scales)).T, strict=True)
    return {name: scale * np.exp(np.interp(z, SCORES, mode.doubts[name])) for (name, scale), z in pairs}


def _bent(model: Model, mode: Mode, plain: Floats, hessian: Floats) -> tuple[Floats, Floats]:
    """The draws [B, P] after bending, and their rows' means [B, N]. The keys' scores stay as they are."""
    prior, free = model.prior(mode.pull), slice(len(model.keys), None)
    size, centre = model.sizes(mode.scales), np.exp(mode.log_mean)
    sharpness = np.sqrt(negative_binomial.information(centre, size)) * mode.used
    slopes, whitened = mode.slopes * sharpness[:, None], prior.whitened(mode.scales)
    middle = negative_binomial.stabilised(centre, size)
    wanted = middle + (plain - mode.theta) @ slopes.T
    factor = linalg.cholesky(hessian[free, free], lower=True)
    inverse = linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
    by_rows, by_prior = slopes[:, free] @ inverse.T, whitened.T @ whitened[:, free] @ inverse.T

    def way_back(members: Ints, theta: Floats, means: Floats) -> Floats:
        gaps = negative_binomial.stabilised(means, size) - wanted[members]
        # Far above a small count that scale grows faster than the log, on which the step is taken.
        gaps = np.minimum(gaps, np.maximum(sharpness * np.log(means / centre) - wanted[members] + middle, gaps / 4))
        return np.asarray(gaps @ by_rows + (theta - plain[members]) @ by_prior)

    theta, means = plain.copy(), model.expected(plain)
    ways, stride = way_back(np.arange(len(plain)), theta, means), np.ones(len(plain))
    for _ in range(_MOST_STEPS):
        distance = np.linalg.norm(ways, axis=1)
        if not len(far := np.flatnonzero((distance > _CLOSE) & (stride > 0.05))):
            break
        tried = theta[far]
        tried[:, free] -= stride[far, None] * ways[far] @ inverse
        tried_means = model.expected(tried)
        tried_ways = way_back(far, tried, tried_means)
        better = np.linalg.norm(tried_ways, axis=1) < distance[far]
        moved = far[better]
        theta[moved], means[moved], ways[moved] = tried[better], tried_means[better], tried_ways[better]
        stride[far] = np.where(better, np.minimum(1.5 * stride[far], 1), stride[far] / 2.5)
    return theta, means


def laplace(model: Model, mode: Mode, random: np.random.Generator, count: int) -> Draws:
    size, keys = model.sizes(mode.scales), len(model.keys)
    hessian = precision(
        model.prior(mode.pull), mode, negative_binomial.information(np.exp(mode.log_mean), size) * mode.used
    )
    # Factored from the last parameter back, so that the keys, which come first, depend on their own scores alone.
    factor = linalg.cholesky(hessian[::-1, ::-1], lower=True)
    scores = np.hstack([key_scores(random, count, keys), stratified(random, count, len(hessian) - keys)])
    plain = mode.theta + linalg.solve_triangular(factor, scores[:, ::-1].T, lower=True, trans="T").T[:, ::-1]
    plain[:, :keys] = plain[np.arange(count) % _VARIANTS, :keys]  # equal to the last bit
    theta, means = _bent(model, mode, plain, hessian)
    density = log_posterior(model, mode, theta, means, size)
    # In a Gaussian, twice the fall from the top is χ². Draws far beyond that are not of the posterior.
    top = log_posterior(model, mode, mode.theta[None], np.exp(mode.log_mean)[None], size)
    sound = np.flatnonzero(2 * (top - density) < special.chdtri(len(hessian), 1e-6))
    if len(sound) < count / 20:
        sound = np.argsort(-density)[: max(count // 20, 1)]
    chosen = np.arange(count)
    lost = np.setdiff1d(chosen, sound)
    chosen[lost] = np.resize(random.permutation(sound), len(lost))
    checks = {"discarded_draws": len(lost) / count}
    return Draws(theta[chosen], drawn_scales(mode, random, count), means[chosen], density[chosen], 1, checks)
