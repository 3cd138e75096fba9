"""A scenario on the engine, for many levels of contacts at once, as the draws of one problem."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._engine.curves import Level
from sojourn._engine.draws import repeated
from sojourn._engine.origins import Exponential, Seed, Start
from sojourn._engine.problem import Problem, Run
from sojourn._engine.reproduction import Moment, rt_by_day, spreading
from sojourn._engine.schemes import SECOND_ORDER
from sojourn._engine.start_strains import at_risk_at_day_zero
from sojourn._engine.stepping import run, weigh
from sojourn._engine.weights import Weights
from sojourn._forecasting.day_zero import CORRECTIONS, DayZero, dated_back, with_entries
from sojourn._messages import Log
from sojourn._projection.context import Context
from sojourn._projection.details import realised
from sojourn._projection.immunity_records import warn_of_doses_outside, with_immunity
from sojourn._projection.imported import with_imported
from sojourn._projection.inputs import Inputs
from sojourn._projection.mixing import OUTSIDE_THE_RUN, SERIES_TOO_SHORT, imports, mixing
from sojourn._projection.slips import warn_of_old_severity
from sojourn._projection.starts import begin
from sojourn._scenario.names import Quantity
from sojourn._scenario.scenario import Scenario

_OF_PLAIN_RUNS = (OUTSIDE_THE_RUN, SERIES_TOO_SHORT)
_STEPS_A_GENERATION = 2.5
_LEAST_LEFT, _LEAST_AT_RISK = 0.01, 0.4  # of the people, whatever is stated: not immune, and such as a start may infect
_ROOM = 1.5  # times the infected of the start are left for them, since a variant may keep them longer
_HIGHEST_RT = 60.0  # a wild draw is held to what the step can resolve


def context_of(scenario: Scenario, inputs: Inputs, as_of: dt.date) -> Context:
    """The scenario's parts, on its own days. Without a `start`, its day 0 is the as-of date."""
    scenario = with_entries(scenario)
    context = Context.of(scenario.model_copy(update={"start": scenario.start or as_of, "days": 1}), inputs, as_of)
    warn_of_old_severity(context, as_of)
    return context


class Timeline(NamedTuple):
    past: int  # the run begins so many days before the end of the as-of date
    future: int
    step: float
    own_start: bool  # it begins at the scenario's `start`, from its [initial]; otherwise from a steady past
    frozen: int | None = None  # the day of the run from which on no dose, and no change of contacts or imports, comes

    @property
    def days(self) -> int:
        return self.past + self.future

    @property
    def times(self) -> Floats:
        """[days]: the end of each day."""
        return np.arange(1.0 - self.past, self.future + 1)


def step_for(generation_time: float) -> float:
    return 1 / math.ceil(_STEPS_A_GENERATION / generation_time)


@dataclass(frozen=True)
class _Shifted:
    """A level on the scenario's days, seen from a run whose day 0 is the scenario's day `origin`."""

    level: Level
    origin: float

    def __call__(self, times: Floats) -> Floats:
        return self.level(times + self.origin)

    def means(self, edges: Floats) -> Floats:
        return self.level.means(edges + self.origin)


@dataclass(frozen=True)
class _Batch:
    """A level times a factor of each draw's own, which is constant over each step."""

    level: Level
    level_means: Floats  # [n]
    factors: Floats  # [B, R or 1, n]
    step: float

    def __call__(self, times: Floats) -> Floats:
        steps = np.clip((times / self.step).astype(int), 0, self.factors.shape[-1] - 1)
        return np.asarray(self.factors[..., steps] * self.level(times))

    def means(self, edges: Floats) -> Floats:
        return self.factors * self.level_means


class Trajectories(NamedTuple):
    problem: Problem
    run: Run

    def curve(self, quantity: Quantity) -> Floats:
        """[A, B, days], over all regions."""
        occupancy, flows = self.run.occupancy[..., 1:], self.run.flows[..., self.problem.lookback :]
        return np.asarray(quantity.pick(flows, occupancy).sum(axis=2).swapaxes(0, 1))

    def infections(self) -> Floats:
        """[B, days], over all groups."""
        infections = self.run.flows[self.problem.graph.infection, ..., self.problem.lookback :]
        return np.asarray(infections.sum(axis=(0, 2, 3)))

    def rt(self) -> Floats:
        """[B, days] in the first region: as each day ends, before any intervention that begins then."""
        contacts, later = realised(self.problem.mixing, self.run), 1e-3  # so that a date's Rt holds its interventions
        measures = contacts.measures._replace(begin=contacts.measures.begin + later, end=contacts.measures.end + later)
        contacts = replace(contacts, measures=measures, level=_Shifted(contacts.level, -later))
        return rt_by_day(self.problem, contacts, self.run)[:, 0, 1:]


class Dynamics:
    """One scenario, ready to be run from the timeline's beginning with any start and any contacts."""

    def __init__(self, context: Context, as_of: dt.date, timeline: Timeline, immune: Floats) -> None:
        """`immune` [A], or [A, T] by the day of recovery, have recovered when the timeline begins."""
        assert context.scenario.start
        self.context, self.timeline = context, timeline
        self.origin = origin = (as_of - context.scenario.start).days - timeline.past
        log = Log()
        contacts, arrivals = mixing(replace(context, log=log)), with_imported(context, imports(context), as_of)
        # What is said about the days of a plain run does not hold for this one.
        context.log.warnings += [message for message in log.warnings if message.code not in _OF_PLAIN_RUNS]
        measures, triggers = contacts.measures, contacts.triggers
        self.mixing = replace(
            contacts,
            measures=measures._replace(begin=measures.begin - origin, end=measures.end - origin),
            # What rules did in the past is part of the fitted contacts.
            triggers=triggers._replace(
                opens=np.maximum(triggers.opens - origin, timeline.past),
                closes=triggers.closes - origin,
            ),
            level=_Shifted(contacts.level, origin),
        )
        self.imports = arrivals._replace(begin=arrivals.begin - origin, end=arrivals.end - origin)
        self.steps = round(timeline.days / timeline.step)
        self.level_means = self.mixing.level.means(np.linspace(0, timeline.days, self.steps + 1))
        self.single, self.day_zero = self._begun(immune)
        if timeline.frozen is not None:
            self._freeze(timeline.frozen)
        self.start = self.single.start

    def _begun(self, immune: Floats) -> tuple[Problem, DayZero | None]:
        """The problem without draws, and what its runs are to reach on the scenario's day 0."""
        timeline, names = self.timeline, self.context.layout.names
        scenario = self.context.scenario.model_copy(update={"days": timeline.days + self.origin})
        context, lookback = (
            replace(self.context, scenario=scenario),
            math.ceil(max(self.mixing.triggers.window, default=0)),
        )
        beginning = begin(self.context) if timeline.own_start else None
        start = beginning.start if beginning else self._steady()
        problem = Problem(
            timeline.days, context.population, context.courses, self.mixing, self.imports, start, lookback
        )
        if beginning and not names.graph.is_plain:
            problem = with_immunity(context, problem, beginning.entered)
            assert problem.vaccination
            warn_of_doses_outside(replace(context, log=Log()), problem.vaccination)
        if beginning:
            return problem, None
        immune = immune.reshape(len(immune), -1)
        earlier = np.zeros((*start.settled.shape, immune.shape[1]))
        if (recovered := names.settles_in(dead=False)) is not None and names.graph.immune[recovered]:
            earlier[recovered, :, 0] = immune
        elif recovered is not None:
            start.settled[recovered, :, 0] = immune.sum(axis=1)
        if names.graph.is_plain:
            return problem, None
        return dated_back(context, problem, earlier, self.origin)

    def _freeze(self, day: int) -> None:
        measures, triggers = self.mixing.measures, self.mixing.triggers
        begin, end = (np.where(times < day, times, np.inf) for times in (measures.begin, measures.end))
        measures, triggers = measures._replace(begin=begin, end=end), triggers._replace(above=triggers.above + np.inf)
        self.mixing = replace(self.mixing, measures=measures, triggers=triggers)
        step = round(day / self.timeline.step)
        self.level_means = np.append(self.level_means[:step], np.full(self.steps - step, self.level_means[step - 1]))
        doses, arrivals = self.single.vaccination, self.single.imports
        rate = arrivals.rate * (arrivals.begin < day)[:, None, None]
        arrivals = arrivals._replace(rate=rate, end=np.where(arrivals.end < day, arrivals.end, np.inf))
        doses = doses and doses._replace(begin=np.minimum(doses.begin, day), end=np.minimum(doses.end, day))
        self.single = replace(self.single, mixing=self.mixing, imports=arrivals, vaccination=doses)

    @cached_property
    def baseline(self) -> tuple[float, Floats]:
        """R0 of the contacts as they are written, and the share [A, 1] of infections in each age."""
        return Moment.baseline(self.mixing, self.context.population).leading(self.context.infectivity)

    def _steady(self) -> Start:
        """One infection a day for all of the past."""
        settled = np.zeros((len(self.context.layout.names.compartments), *self.context.population.shape))
        shares = self.baseline[1] * (self.context.population > 0)
        return Start(Exponential(shares / shares.sum(), (0.0,) * len(shares)), settled)

    @cached_property
    def susceptible(self) -> Floats:
        """[A, 1]: all who are not in a final compartment at the beginning."""
        return np.asarray(np.maximum(self.context.population - self.start.settled.sum(axis=0), 0))

    @cached_property
    def _spreading(self) -> Floats:
        """[A, 1]: as many susceptible as would spread the disease as everyone does at the beginning."""
        if self.single.graph.is_plain:
            return self.susceptible
        problem = self._problem(np.zeros((1, 1, 1)), np.ones((1, 1, self.steps)), None)
        if self.day_zero:
            problem = self.day_zero.applied(problem, self.day_zero.first_guess(1), _LEAST_LEFT * problem.population)
        occupancy = problem.start.settled.copy()
        occupancy[problem.graph.uninfected] = np.maximum(problem.population - occupancy.sum(axis=0), 0)
        at_risk = at_risk_at_day_zero(problem, occupancy).reshape(-1, *occupancy.shape[1:], 1)
        return np.asarray(np.tensordot(problem.records[2].share[0], spreading(problem, at_risk)[:, 0, ..., 0], 1))

    def rt_at(self, time: float) -> float:
        """Rt of the contacts as they are written, with the immunity and the variants of the beginning."""
        moment = Moment.at(self.mixing, time + self.timeline.past, self._spreading, self.context.population)
        return moment.radius(self.context.infectivity)

    @cached_property
    def _infected(self) -> Floats:
        """[A, 1]: at least as many as the start has."""
        origin = self.start.origin
        if isinstance(origin, Seed):
            return np.asarray(origin.people.sum(axis=0))
        assert isinstance(origin, Exponential)
        days = [max(course.days_infected(), 1.0) for course in self.context.courses]
        if origin.since is not None:
            rates = np.array(origin.growth) + 1e-9
            days = (-np.expm1(-rates * np.array(origin.since)) / rates).tolist()
        return np.asarray(origin.infections * np.array(days)[:, None])

    @cached_property
    def _largest_start(self) -> float:
        """The factor on the start at which half of the people of an age who can be infected would be."""
        people, infected = self.susceptible, self._infected
        if self.day_zero and self.single.graph.infection.sum() > 1:
            people = np.maximum(people, _LEAST_AT_RISK * self.context.population)
        elif self.day_zero:
            people = np.maximum(people, _LEAST_LEFT * self.context.population)
        return float(0.5 * np.min(people / np.maximum(infected, 1e-300), initial=1e300, where=infected > 0))

    @cached_property
    def _weights(self) -> Weights:
        return weigh(self.single, SECOND_ORDER, self.timeline.step)

    def _problem(self, sizes: Floats, factors: Floats, seen: Floats | None) -> Problem:
        """`sizes` broadcast against [B, A, R], and `factors` against [B, R, steps]."""
        problem, origin = repeated(self.single, len(sizes)), self.start.origin
        if isinstance(origin, Seed):
            origin = Seed(origin.people[:, None] * sizes)
        elif isinstance(origin, Exponential):
            origin = replace(origin, infections=origin.infections * sizes)
        triggers = problem.mixing.triggers
        if seen is not None:
            seen = np.ascontiguousarray(seen.T)[..., None]
            triggers = triggers._replace(above=triggers.above / seen, release=triggers.release / seen)
        level = _Batch(self.mixing.level, self.level_means, factors, self.timeline.step)
        contacts = replace(problem.mixing, triggers=triggers, level=level)
        return replace(problem, mixing=contacts, start=replace(problem.start, origin=origin))

    def run(self, log_sizes: Floats, log_factors: Floats, seen: Floats | None = None) -> Trajectories:
        """Run with the start times exp(`log_sizes`) [B] and contacts times exp(`log_factors`) [B, steps].

        Triggers [T, B] see so many times the people whom the engine counts.
        """
        sizes = np.exp(np.clip(log_sizes, -60, math.log(max(self._largest_start, float(self.timeline.own_start)))))
        highest = math.log(_HIGHEST_RT / max(self.baseline[0] * self.level_means.mean(), 1e-300))
        factors = np.exp(np.clip(log_factors, highest - 16, highest))
        problem = self._problem(sizes[:, None, None], factors[:, None], seen)
        if not (aim := self.day_zero):
            return Trajectories(problem, run(problem, self._weights))
        guess, infected = aim.first_guess(len(sizes)), _ROOM * sizes[:, None, None] * self._infected
        for _ in range(CORRECTIONS * aim.is_open):
            tried = aim.applied(problem, guess, infected)
            guess = aim.corrected(guess, tried, run(tried, self._weights))
        problem = aim.applied(problem, guess, infected)
        return Trajectories(problem, run(problem, self._weights))
