"""The wave that a hospital's daily admissions follow."""

import numpy as np
import pytest
from scipy import stats

from sojourn._surveillance.phases import Wave

SIZE = 70.0


def counted(rng, means):
    return rng.poisson(means * rng.gamma(SIZE, 1 / SIZE, np.shape(means))).astype(float)


def believed(counts, factors=None):
    *_, belief = Wave().beliefs(counts, np.ones(len(counts)) if factors is None else factors, SIZE)
    return belief


def ahead(means, seed=0, slowing=True):
    rng = np.random.default_rng(seed)
    return Wave().means(believed(counted(rng, means)), 1000, 28, rng, slowing=slowing)


def stepped(wave, rng, phases, states):
    phases = (wave.moves[phases].cumsum(axis=1)[:, :-1] < rng.random((len(phases), 1))).sum(axis=1)
    states = np.einsum("bij,bj->bi", wave.carried[phases], states) + wave.added[phases]
    return phases, states + wave.sds[phases] * rng.standard_normal(states.shape)


def sampled(belief, rng, count):
    phases = rng.choice(len(belief.chances), count, p=belief.chances)
    roots = np.linalg.cholesky(belief.covariances)[phases]
    return phases, belief.means[phases] + np.einsum("bij,bj->bi", roots, rng.standard_normal((count, 3)))


def test_the_filter_agrees_with_particles_through_a_rise_and_a_turn():
    rng, wave = np.random.default_rng(0), Wave()
    counts = counted(rng, 6 * np.exp(np.cumsum(np.repeat([0, 0.08, -0.04], [10, 18, 10]))))
    first, *later = wave.beliefs(counts, np.ones(len(counts)), SIZE)
    phases, states = sampled(first, rng, 60_000)
    for count, belief in zip(counts[1:], later, strict=True):
        phases, states = stepped(wave, rng, phases, states)
        weights = stats.nbinom.pmf(count, SIZE, SIZE / (SIZE + np.exp(states[:, 0] + states[:, 2])))
        kept = rng.choice(len(phases), len(phases), p=weights / weights.sum())
        phases, states = phases[kept], states[kept]
        level, growth, _ = belief.chances @ belief.means
        assert level == pytest.approx(states[:, 0].mean(), abs=0.05)
        assert growth == pytest.approx(states[:, 1].mean(), abs=0.015)
    assert belief.chances == pytest.approx(np.bincount(phases, minlength=len(belief.chances)) / len(phases), abs=0.1)


def test_ranges_hold_waves_that_follow_the_phases():
    rng, wave, logs = np.random.default_rng(1), Wave(), []
    phases, states = sampled(believed(np.array([20.0])), rng, 150)
    for _ in range(44):
        phases, states = stepped(wave, rng, phases, states)
        logs.append(states[:, 0] + states[:, 2])
    means = np.exp(np.transpose(logs))
    below = np.array([np.mean(ahead(each[:30], seed)[:, 13] < each[-1]) for seed, each in enumerate(means)])
    assert stats.kstest(below, "uniform").pvalue > 0.01


@pytest.mark.parametrize("level", [1, 10, 300])
def test_steady_admissions_stay_at_their_level(level):
    medians = [np.median(ahead(np.full(84, level), seed)[:, 27]) for seed in range(9)]
    assert np.median(medians) == pytest.approx(level, rel=0.15)


@pytest.mark.parametrize(("before", "after"), [(10, 30), (1, 20), (100, 20)])
def test_a_step_is_not_taken_for_a_trend(before, after):
    means = np.repeat([before, after], [74, 10])
    assert np.median([np.median(ahead(means, seed)[:, 6]) for seed in range(9)]) == pytest.approx(after, rel=0.15)


def test_a_long_steady_rise_goes_on_and_a_short_one_slows():
    def growth(days, **options):
        means = 200 * 2 ** (np.maximum(np.arange(-83, 1), -days) / 10)
        return np.median([np.median(ahead(means, seed, **options)[:, 13]) for seed in range(9)]) / 200

    assert growth(84) == pytest.approx(2**1.4, rel=0.12)
    assert 1 < growth(20) < 0.8 * 2**1.4
    assert growth(20, slowing=False) > 1.25 * growth(20)


def test_weekdays_and_unknown_days_leave_the_level_alone():
    factors = np.resize([1.4, 1.3, 1.2, 1.1, 1.0, 0.5, 0.5], 84)
    counts = 40 * factors
    counts[[30, 82]] = np.nan
    belief = believed(counts, factors)
    level, growth, _ = belief.chances @ belief.means
    assert np.exp(level) == pytest.approx(40, rel=0.02)
    assert growth == pytest.approx(0, abs=0.003)
