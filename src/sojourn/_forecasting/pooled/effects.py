"""What a scenario's recent and later changes in contacts do, for a model that knows only the reports.

The engine runs a steady epidemic with those changes and without them. The ratio of the two acts on the pooled model.
"""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._forecasting.dynamics import Dynamics, Timeline, Trajectories, context_of, step_for
from sojourn._projection.inputs import Inputs
from sojourn._scenario.contacts import span
from sojourn._scenario.initial import Initial
from sojourn._scenario.scenario import Scenario
from sojourn._surveillance.observation import Observation

_TINY = 1e-9


def changes_contacts(scenario: Scenario, since: dt.date) -> bool:
    assert scenario.start
    day = (since - scenario.start).days
    times = [time for measure in scenario.interventions for time in span(measure, scenario.start)]
    contacts = scenario.contacts
    varies = contacts.series or contacts.seasonality or not isinstance(contacts.rate, float | None)
    return bool(varies) or any(day <= time < math.inf for time in times)


class Effect(NamedTuple):
    """In one region. Its methods give log ratios at `times`, which count from the as-of date."""

    stated: Trajectories
    frozen: Trajectories
    times: Floats

    @classmethod
    def of(
        cls, place: tuple[Scenario, Inputs], as_of: dt.date, back: int, days: int, generation: float, infections: float
    ) -> "Effect":
        """Of the changes from `back` days before the as-of date on, at about so many `infections` a day."""
        (scenario, inputs), runs, since = place, [], as_of - dt.timedelta(back)
        steady = {"initial": Initial(), "imports": (), "vaccination": (), "variants": ()}
        context = context_of(scenario.model_copy(update=steady), inputs, as_of)
        for frozen in (None, 1):
            timeline = Timeline(1, back + days, step_for(generation), False, frozen)
            dynamics = Dynamics(context, since, timeline, np.zeros(len(context.courses)))
            level = np.full((1, dynamics.steps), -math.log(max(dynamics.rt_at(-0.5), _TINY)))
            runs.append(dynamics.run(np.log([max(infections, 1e-3)]), level))
        return cls(runs[0], runs[1], timeline.times - back)

    def _ratio(self, curves: list[Floats], times: Floats) -> Floats:
        stated, frozen = (np.log(np.maximum(curve, 0) + _TINY) for curve in curves)
        return np.asarray(np.interp(times, self.times, stated - frozen, left=0))

    def on(self, observation: Observation, times: Floats) -> Floats:
        curves = [observation.reports(run.curve(observation.quantity), steady=True) for run in self[:2]]
        return self._ratio([curve.sum(axis=(0, 1)) for curve in curves], times)

    def on_infections(self, times: Floats) -> Floats:
        return self._ratio([run.infections()[0] for run in self[:2]], times)

    def on_rt(self, times: Floats) -> Floats:
        return self._ratio([run.rt()[0] for run in self[:2]], times)
