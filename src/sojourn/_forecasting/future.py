"""A posterior continued past the as-of date: new contacts, new severity, and the noise of reporting."""

import itertools
import zlib
from typing import NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats, Mask
from sojourn._forecasting.admissions import wave_factors, wave_share
from sojourn._forecasting.census import Turnover
from sojourn._forecasting.cohorts import Followed, followed
from sojourn._forecasting.hedges import hedged
from sojourn._forecasting.laplace import key_scores, stratified
from sojourn._forecasting.model import Curves, Model
from sojourn._forecasting.parameters import Pull
from sojourn._forecasting.patients import drawn_census
from sojourn._forecasting.priors import WEEK
from sojourn._forecasting.targets import Demand, observation_for
from sojourn._surveillance import negative_binomial

_WILDEST = 1.5  # times the usual drift of contacts: a lockdown in the past is no reason to expect a rise as large


class State(NamedTuple):
    """All that a forecast needs of a fit."""

    blocks: dict[str, Floats]  # [B, n]; the scores of the keys are under "key/NAME"
    scales: dict[str, Floats]  # [B]
    pull: Pull

    @classmethod
    def of(cls, model: Model, theta: Floats, scales: dict[str, Floats], pull: Pull) -> "State":
        blocks = {name: model.part(theta, name) for name in model.places if name != "keys"}
        blocks |= {f"key/{key}": theta[:, i : i + 1] for i, key in enumerate(model.keys.plain)}
        return cls(blocks, scales, pull)

    def usual_scales(self) -> dict[str, float]:
        return {name: float(np.median(draws)) for name, draws in self.scales.items()}

    def first(self, count: int) -> "State":
        """With so many of its draws."""
        blocks = {name: values[:count] for name, values in self.blocks.items()}
        return State(blocks, {name: values[:count] for name, values in self.scales.items()}, self.pull)


class Paths(NamedTuple):
    curves: Curves
    reported: list[Floats]  # by series [B, G, days]: as they will stand in the file
    demands: dict[str, Floats]  # [B, days]: the people who need each kind of bed
    patients: Followed | None  # where records tell who is there
    uncounted: list[Floats]  # the other targets, as `reported`


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers that do not depend on what else is drawn, so that policies share them."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def _fitted(model: Model, state: State) -> tuple[Floats, Mask]:
    """[B, P] with the fit's parameters in their places, and [P] which those are. The keys count as known."""
    theta, known = np.zeros((len(state.blocks["start"]), model.count)), np.arange(model.count) < len(model.keys)
    places = {f"key/{key}": slice(i, i + 1) for i, key in enumerate(model.keys.plain)} | model.places
    for name in places.keys() & state.blocks.keys():
        place = slice(places[name].start, places[name].start + state.blocks[name].shape[1])
        theta[:, place], known[place] = state.blocks[name], True
    return theta, known


def most_probable(model: Model, state: State) -> Floats:
    """[B, P]: the fit's parameters, and no surprise in those that the model has besides."""
    theta, known = _fitted(model, state)
    return model.prior(state.pull).continued(theta, known, np.zeros_like(theta))


def extended(model: Model, state: State, seed: int) -> Floats:
    """[B, P]: the fit's parameters, and draws from the prior for those that the model has besides."""
    prior, (theta, known) = model.prior(state.pull), _fitted(model, state)
    count, scores = len(theta), np.zeros_like(theta)
    for i, key in enumerate(model.keys.plain):
        if f"key/{key}" not in state.blocks:
            theta[:, i : i + 1] = key_scores(stream(seed, key), count, 1)
    for name, place in prior.places.items():
        for knot, k in enumerate(place.start + np.flatnonzero(~known[place])):
            scores[:, k] = stratified(stream(seed, f"{name}/{knot}"), count, 1)[:, 0]
    scales = {
        name: state.scales[name] if spread.width else np.full(count, spread.median)
        for name, spread in prior.spreads.items()
    }
    if prior.spreads["contacts"].width:  # some months are calm and others are not, whatever the last ones were
        defaults = model.study.defaults
        turbulence = np.exp(defaults.turbulence * stratified(stream(seed, "turbulence"), count, 1)[:, 0])
        wildest = _WILDEST * defaults.usual_drift(model.study.generation_time).median
        scales["contacts"] = turbulence * np.minimum(scales["contacts"], wildest)
    return prior.continued(theta, known, scores * prior.sds(scales))


def _on_report_days(model: Model, s: int, daily: Floats) -> Floats:
    """A flow's counts [B, G, days] on the days on which they will be reported, and the known ones as they are."""
    (target, reports), past = model.study.reported[s], model.timeline.past
    history, moved = reports.history, daily.copy()
    if history.period > 1:
        return moved
    rows = history.times > -past
    times, values = history.times[rows], history.values[:, 0, rows]
    waits = np.zeros(model.timeline.days, bool)
    waits[past:] = reports.silent[np.arange(1, model.timeline.future + 1) % WEEK]
    if not model.study.scenario.data[target.name].incomplete:
        waits[times + past - 1] = (times > reports.reported) & (values == 0).all(axis=0)
    for day in np.flatnonzero(waits):
        moved[..., day + 1 : day + 2] += moved[..., day : day + 1]
        moved[..., day] = 0
    settled = (times <= reports.reported) & (history.cumulative | ~np.isnan(values))
    days = times + past - 1
    moved[..., days] = np.where(settled, np.nan_to_num(values), np.fmax(moved[..., days], values))
    return moved


def _drawn(model: Model, state: State, theta: Floats, s: int, turnover: Turnover, seed: int) -> Floats:
    """One target's counts [B, G, days]. Only those from two weeks before the as-of date on can be forecast."""
    target, today = model.study.targets[s], model.timeline.past - 1
    random = stream(seed, f"{target.name}/counts")
    if target.reports is None:
        unknown, exact = np.full(turnover.arriving.shape[1:], np.nan), np.tile([1.0, 0.0], (len(theta), 1))
        return drawn_census(random, turnover, unknown, exact, np.zeros(len(theta)), today)
    noise = state.scales[f"{target.name}/noise"]
    if not target.is_flow:
        turnover = hedged(model, theta, s, turnover, state.pull)
        return drawn_census(random, turnover, model.censuses[s], model.gains(theta, s), noise, today)
    daily, recent = model.as_reported(theta, s, turnover).arriving, slice(max(model.timeline.past - 2 * WEEK, 0), None)
    if target.name == "admissions" and wave_share(model):
        usual = float(np.median(noise))
        daily[..., today + 1 :] *= wave_factors(model, theta, state.pull, usual, stream(seed, "wave"))
    daily[..., recent] = negative_binomial.draw(
        random, daily[..., recent], np.maximum(noise, 1e-4)[:, None, None] ** -2
    )
    return _on_report_days(model, s, daily)


def _recorded(model: Model) -> list[int]:
    """The censuses that patients' records give."""
    return [s for s in model.censuses if model.study.context.is_exact(model.study.targets[s].name)]


def _nest(model: Model, counts: list[Floats]) -> None:
    """Keep each census within any that includes it, as intensive care is within the hospital.

    Changes `counts`, but neither those that follow recorded patients nor those whose file has it otherwise.
    """
    targets, data, ahead = model.study.targets, model.study.scenario.data, np.s_[..., model.timeline.past - 1 :]
    recorded = _recorded(model)
    whole = [s for s, target in enumerate(targets) if not target.is_flow and target.groups == 1]
    whole = [s for s in whole if not targets[s].reports or data[targets[s].name].detected == 1]
    for inner, outer in itertools.permutations(whole, 2):
        if set(targets[inner].quantity.members) < set(targets[outer].quantity.members):
            if inner not in recorded and (outer in recorded or not targets[inner].reports):
                counts[inner][ahead] = np.minimum(counts[inner][ahead], counts[outer][ahead])
            elif outer not in recorded and not (model.censuses[inner] > model.censuses.get(outer, np.inf)).any():
                counts[outer][ahead] = np.maximum(counts[inner][ahead], counts[outer][ahead])


def _demand(model: Model, demand: Demand, counts: list[Floats]) -> Floats:
    """[B, days]. Beds are needed by the unreported too."""
    study, people = model.study, model.study.context.population[:, 0]
    total = np.zeros((len(counts[0]), model.timeline.days))
    for s in demand.parts:
        detected = observation_for(study.context, study.targets[s]).detected
        shares = detected[:, None] if study.targets[s].groups > 1 else np.average(detected, weights=people)
        total += (counts[s] / shares).sum(axis=1)
    return np.round(demand.share * total)


def _from_records(model: Model, admissions: Floats, seed: int) -> tuple[Followed, dict[int, Floats]]:
    """Today's patients and the admitted ones, and by target the censuses [B, 1, days] that they make."""
    study, past, censuses = model.study, model.timeline.past, {}
    assert study.context.hospital
    patients = followed(study.context.hospital, admissions[..., past:], stream(seed, "patients"))
    for name, parts in patients.beds.items():
        counted = np.nan_to_num(model.censuses[study.index(name)][:, : past - 1]).repeat(len(admissions), axis=0)
        censuses[study.index(name)] = np.hstack([counted, parts.sum(axis=0)])[:, None]
    return patients, censuses


def paths(model: Model, state: State, seed: int) -> Paths:
    study, theta = model.study, extended(model, state, seed)
    curves, patients = model.curves(theta), None
    recorded = _recorded(model)
    drawn = {s: _drawn(model, state, theta, s, each, seed) for s, each in enumerate(curves.series) if s not in recorded}
    if recorded:
        patients, censuses = _from_records(model, drawn[study.index("admissions")], seed)
        drawn |= censuses
    return completed(model, curves, [drawn[s] for s in range(len(drawn))], patients)


def completed(model: Model, curves: Curves, counts: list[Floats], patients: Followed | None) -> Paths:
    """From each target's `counts` [B, G, days]."""
    series = len(model.study.reported)
    _nest(model, counts)
    demands = {demand.name: _demand(model, demand, counts) for demand in model.study.demands}
    return Paths(curves, counts[:series], demands, patients, counts[series:])
