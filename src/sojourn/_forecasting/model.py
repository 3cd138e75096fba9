"""From parameters to the expected value of every report."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from sojourn._engine.arrays import Floats, Mask
from sojourn._engine.exposure import in_force
from sojourn._forecasting import priors
from sojourn._forecasting.census import Turnover
from sojourn._forecasting.dynamics import Dynamics, Trajectories
from sojourn._forecasting.parameters import Parameters
from sojourn._forecasting.priors import WEEK
from sojourn._forecasting.rows import Rows
from sojourn._forecasting.study import Study
from sojourn._forecasting.targets import Target
from sojourn._forecasting.uncertain_keys import Keys
from sojourn._scenario.names import Quantity
from sojourn._scenario.part import PlacedError
from sojourn._surveillance.observation import Observation

MOST_PARAMETERS = 1000
_BACKGROUND = 0.003  # reports a day that no epidemic explains, so that a stray one is not impossible
_STEEPEST = 0.3  # growth a day, as far as a series' timing is concerned
_CELLS = 60_000  # ages × steps × members in one call of the engine
_LARGEST_LOG, _MOST_PACE = 30.0, 3.0
_LEAST_GROWTH = 0.05  # a factor each generation


class Curves(NamedTuple):
    """Daily values of each member."""

    series: list[Turnover]  # by target: with its level and timing, but before weekdays and passing changes
    infections: Floats  # [B, days]
    rt: Floats  # [B, days]


class Model(Parameters):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.timeline, timeline, dynamics = study.timeline, study.timeline, self.keys.central.dynamics
        middles = (np.arange(dynamics.steps) + 0.5) * timeline.step
        shapes = [in_force(dynamics.mixing.measures, m, middles)[:, 0] for m in self.effects]
        self.contact_basis = np.vstack([priors.basis(self.knots, middles - timeline.past), *shapes])
        self.series_basis = priors.basis(self.series_knots, timeline.times)
        self.weekdays = timeline.times.astype(int) % WEEK
        if not timeline.future and self.count > MOST_PARAMETERS:
            raise PlacedError(
                f"so many weeks, series and ages need {self.count:,} parameters. The limit is {MOST_PARAMETERS:,}. "
                "Shorten it, or merge age groups.",
                "fit.window",
            )
        self._log_scales: WeakKeyDictionary[Dynamics, float] = WeakKeyDictionary()
        self.rows = Rows.of(study)
        self.censuses = {s: self._census(s) for s, (target, _) in enumerate(study.reported) if not target.is_flow}
        self._staying = {s: math.exp(-1 / study.stay_in(study.targets[s])) for s in self.censuses}
        if not dynamics.rt_at(self.reference) > 0:
            raise PlacedError("nobody can be infected. Check the contacts and [disease.infectious].", "contacts")

    def frozen(self, day: int) -> "Model":
        """With the same parameters, but none of the changes that the scenario states from a `day` of the run on."""
        other = copy.copy(self)
        other.keys = Keys(replace(self.study, timeline=self.timeline._replace(frozen=day)))
        return other

    def _census(self, s: int) -> Floats:
        """[G, days]: the counts of patients; NaN on the other days."""
        target, reports = self.study.reported[s]
        counts = np.full((target.groups, self.timeline.days), np.nan)
        counts[:, reports.last + self.timeline.past - 1] = reports.counts
        return counts

    def sizes(self, scales: Mapping[str, float] | Mapping[str, Floats]) -> Floats:
        """[N], or [B, N] for scales [B]: each row's negative binomial size."""
        noises = [np.asarray(scales[f"{target.name}/noise"]) for target, _ in self.study.reported]
        sizes = [self.rows.sizes(noise.reshape(-1), self.rows.series == s) for s, noise in enumerate(noises)]
        return np.hstack(sizes).reshape(*noises[0].shape, -1)

    def _path(self, theta: Floats, name: str) -> Floats:
        return self.part(theta, name) @ self.series_basis

    def log_level(self, theta: Floats, s: int) -> Floats:
        """[B, days]: a target's severity or detection against what the scenario states, apart from passing changes."""
        targets = self.study.targets
        if s == 0:
            return np.full((len(theta), self.timeline.days), self.study.anchor_level)
        if targets[s].reports:
            level = self._path(theta, f"{targets[s].name}/level")
            if (leader := self.leader(s)) is None:
                return level
            shared = self.log_level(theta, leader)
            return np.asarray(level + shared - shared[:, :1])
        # Demand that nobody reports follows the severity that the other series show.
        severe = [i for i, target in enumerate(targets) if target.reports and target.name != "cases"]
        levels = [self.log_level(theta, i) for i in [i for i in severe if targets[i].counts_patients] or severe or [0]]
        return np.asarray(np.mean(levels, axis=0) + (self._path(theta, "unseen") if self.timeline.future else 0))

    def _log_scale(self, dynamics: Dynamics) -> float:
        """The log factor on contacts as written, where their path is 0."""
        contacts = dynamics.context.scenario.contacts
        if self.level_key == "contacts.rate":
            return 0.0
        if self.level_key == "contacts.r0":
            return math.log(max(contacts.r0 or 0, 1e-9) / dynamics.baseline[0])
        wanted = contacts.rt if self.level_key and isinstance(contacts.rt, float) else 1.0
        return math.log(max(wanted, 1e-9) / max(dynamics.rt_at(self.reference), 1e-300))

    def _seen(self, theta: Floats, dynamics: Dynamics) -> Floats:
        """[T, B]: the fitted severity of what each trigger watches."""
        triggers = dynamics.mixing.triggers
        seen = np.ones((len(triggers.measure), len(theta)))
        for t, window in enumerate(triggers.window):
            watched = tuple(np.flatnonzero(triggers.flows[t] if window else triggers.compartments[t]).tolist())
            quantity = Quantity("flow" if window else "occupancy", watched)
            same: list[tuple[int, ...]] = [
                (s,) for s, target in enumerate(self.study.targets) if target.quantity == quantity
            ]
            same += [demand.parts for demand in self.study.demands if demand.quantity == quantity]
            if same:
                levels = [np.exp(self.log_level(theta, s)[:, self.timeline.past - 1]) for s in same[0]]
                seen[t] = np.average(levels, axis=0, weights=[self.study.timings[s].total + 1e-300 for s in same[0]])
        return seen

    def _implied(self, outcome: Trajectories, target: Target, observation: Observation) -> list[Floats]:
        """What the scenario implies for a target [B, G, days], and for an occupancy also its arrivals."""
        quantities = [observation.quantity]
        if not target.is_flow:
            quantities.append(observation.quantity.entering(outcome.problem.graph))
        steady = not self.timeline.own_start
        return [target.grouped(observation.reports(outcome.curve(each), steady=steady)) for each in quantities]

    def trajectories(self, theta: Floats, dynamics: Dynamics) -> Trajectories:
        """The epidemics of members whose keys all give these `dynamics`."""
        if dynamics not in self._log_scales:
            self._log_scales[dynamics] = self._log_scale(dynamics)
        contacts = theta[:, self.places["contacts"].start : self.places["effects"].stop] @ self.contact_basis
        starts = self.part(theta, "start")[:, 0]
        return dynamics.run(starts, contacts + self._log_scales[dynamics], self._seen(theta, dynamics))

    def _engine(self, theta: Floats, count: int, *, rt: bool = False) -> tuple[list[Turnover], list[Floats]]:
        """The first `count` targets as the scenario implies them; with `rt`, also infections and Rt [B, days]."""
        scores, variant_of = np.zeros((1, 0)), np.zeros(len(theta), np.int64)
        if len(self.keys):
            scores, variant_of = np.unique(self.part(theta, "keys"), axis=0, return_inverse=True)
        batches, outputs = [], []
        for v, variant_scores in enumerate(scores):
            dynamics, observations, _ = self.keys.variant(tuple(variant_scores))
            members = np.flatnonzero(variant_of == v)
            size = max(_CELLS // (dynamics.steps * len(dynamics.context.courses)), 1)
            for batch in np.split(members, range(size, len(members), size)):
                outcome = self.trajectories(theta[batch], dynamics)
                pairs = zip(self.study.targets[:count], observations, strict=False)
                epidemic = [outcome.infections(), outcome.rt()] if rt else []
                outputs.append([*(self._implied(outcome, *pair) for pair in pairs), epidemic])
                batches.append(batch)
        order = np.argsort(np.concatenate(batches))
        *targets, epidemic = (
            [np.concatenate(pieces)[order] for pieces in zip(*output, strict=True)]
            for output in zip(*outputs, strict=True)
        )
        return [Turnover.of(*arrays) if len(arrays) > 1 else Turnover(*arrays) for arrays in targets], epidemic

    def swing(self, theta: Floats, s: int) -> Floats:
        """[B, 1]: a census's arrivals go as the scenario's to the power 1 + this."""
        swing, leader = self.part(theta, f"{self.study.targets[s].name}/swing"), self.leader(s)
        shared = leader is not None and f"{self.study.targets[leader].name}/swing" in self.places
        return swing + self.swing(theta, leader) if leader and shared else swing

    def _adjusted(self, theta: Floats, s: int, implied: Turnover) -> Turnover:
        """With the target's fitted level and timing, which act on the new patients and not on those who are there."""
        name, (arriving, staying) = self.study.targets[s].name, implied
        logs = self.log_level(theta, s)[:, None]
        total = np.log(arriving.sum(axis=1) + 1e-9)
        if f"{name}/swing" in self.places:
            usual = total[:, self.timeline.past + self.study.first - 1 : self.timeline.past].mean(axis=1, keepdims=True)
            logs = logs + (self.swing(theta, s) * (total - usual))[:, None]
        if f"{name}/lag" in self.places:
            growth = _STEEPEST * np.tanh(np.diff(total, axis=1, prepend=total[:, :1]) / _STEEPEST)
            logs = logs - (self.part(theta, f"{name}/lag") * growth)[:, None]
        if arriving.shape[1] > 1:
            logs = logs + np.stack([self._path(theta, f"{name}/age/{g}") for g in range(arriving.shape[1])], axis=1)
        if staying is not None and f"{name}/pace" in self.places:  # shorter stays, and so many more who arrive
            pace = self._pace(theta, name)
            logs, staying = logs + pace * (staying > 0), staying ** np.exp(pace)
        return Turnover(arriving * np.exp(np.minimum(logs, _LARGEST_LOG)), staying)

    def curves(self, theta: Floats) -> Curves:
        implied, (infections, rt) = self._engine(theta, len(self.study.targets), rt=True)
        return Curves([self._adjusted(theta, s, turnover) for s, turnover in enumerate(implied)], infections, rt)

    def check_immune(self, theta: Floats) -> None:
        """Refuse parameters [P] whose epidemic lacks the immune people that the scenario states."""
        dynamics = self.keys.variant(tuple(theta[self.places["keys"]])).dynamics
        if dynamics.day_zero:
            dynamics.day_zero.check(dynamics.context, self.trajectories(theta[None], dynamics).run)

    def log_growth(self, theta: Floats, time: int) -> float:
        """The log of the infections on a day over those that caused them. Without imports, that is log Rt."""
        day = max(self.timeline.past + time - 1, 0)
        infections, rt = (values[0, day] for values in self._engine(theta[None], 0, rt=True)[1])
        imports = self.keys.central.dynamics.imports
        imported = imports.rate[(imports.begin <= day + 0.5) & (day + 0.5 < imports.end)].sum()
        return math.log(max(rt / max(1 - imported / max(infections, 1e-300), 1e-3), _LEAST_GROWTH))

    def weekday_factors(self, theta: Floats, name: str) -> Floats:
        """[B, 7], by time modulo 7. Their mean is 1."""
        factors = np.exp(np.clip(self.part(theta, f"{name}/weekday"), -_LARGEST_LOG, _LARGEST_LOG))
        return np.asarray(factors / factors.mean(axis=1, keepdims=True))

    def _pace(self, theta: Floats, name: str) -> Floats:
        """[B, 1, 1]: the log of how much faster a census's patients leave than the scenario says."""
        return np.clip(self.part(theta, f"{name}/pace")[:, :, None], -_MOST_PACE, _MOST_PACE)

    def as_reported(self, theta: Floats, s: int, adjusted: Turnover) -> Turnover:
        """A reported target with its passing changes and weekdays. Those of a census act on the patients who leave."""
        name, (arriving, staying) = self.study.targets[s].name, adjusted
        wobble = self._path(theta, f"{name}/wobble")[:, None]
        factors = self.weekday_factors(theta, name)[:, None, self.weekdays] if f"{name}/weekday" in self.places else 1.0
        if staying is None:
            return Turnover(arriving * np.exp(np.minimum(wobble, _LARGEST_LOG)) * factors + _BACKGROUND)
        # Passing changes, weekdays and chance move a census as much at any pace. Otherwise a fit would shorten the
        # stays just to follow noise more closely.
        wobble = np.minimum(wobble * np.exp(-self._pace(theta, name)), _LARGEST_LOG)
        arriving, staying = Turnover(arriving * np.exp(wobble) + _BACKGROUND, staying).keeping(self._staying[s])
        assert staying is not None
        return Turnover(arriving, staying**factors)

    def gains(self, theta: Floats, s: int) -> Floats:
        """[B, 2]: the shares of a census's daily surprise that last, and that come again as a surge."""
        gains = special.expit(self.part(theta, f"{self.study.targets[s].name}/gains"))
        return np.asarray(np.cumprod(gains, axis=1))

    def census(self, theta: Floats, s: int, adjusted: Turnover) -> Floats:
        """[B, G, days]: the patients expected on each day, given the counts before it."""
        return self.as_reported(theta, s, adjusted).following(self.censuses[s], self.gains(theta, s))[0]

    def in_reports(self, s: int, daily: Floats) -> Floats:
        """[B, G, n]: daily values summed over each report's days."""
        reports, past = self.study.reported[s][1], self.timeline.past
        edges = np.column_stack([reports.first - 1, reports.last]).ravel() + past
        return np.add.reduceat(np.concatenate([daily, daily[..., :1]], axis=2), edges, axis=2)[..., ::2]

    def expected(self, theta: Floats) -> Floats:
        """[B, N]: the mean of each row's `counts`. Members that share the first one's epidemic share its run."""
        epidemic = slice(self.places["effects"].stop)
        distinct: Mask = (theta[:, epidemic] != theta[0, epidemic]).any(axis=1)
        distinct[0] = True
        source = np.where(distinct, np.cumsum(distinct) - 1, 0)
        rows, means = self.rows, np.empty((len(theta), len(self.rows.people)))
        for s, (arriving, staying) in enumerate(self._engine(theta[distinct], len(self.study.reported))[0]):
            implied = Turnover(arriving[source], None if staying is None else staying[source])
            adjusted, chosen = self._adjusted(theta, s, implied), rows.series == s
            daily = (
                self.census(theta, s, adjusted) if s in self.censuses else self.as_reported(theta, s, adjusted).arriving
            )
            means[:, chosen] = self.in_reports(s, daily)[:, rows.group[chosen], rows.report[chosen]]
        return means * rows.worth
