"""All that is settled before any fitting: the reports, the days to run, and who was immune."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._errors import InputError
from sojourn._forecasting.day_zero import days_to_cover
from sojourn._forecasting.defaults import DEFAULTS, WITH_CENSUS, Defaults
from sojourn._forecasting.dynamics import Timeline, context_of, step_for
from sojourn._forecasting.histories import Reports, read_reports
from sojourn._forecasting.immune_at_start import immunity
from sojourn._forecasting.targets import Demand, Target, observation_for, with_demands
from sojourn._projection.context import Context
from sojourn._projection.immunity_records import check_observed
from sojourn._projection.inputs import Inputs
from sojourn._projection.observed import observe
from sojourn._scenario import values as kinds
from sojourn._scenario.fit_keys import WINDOWS
from sojourn._scenario.initial import method_of
from sojourn._scenario.part import PlacedError
from sojourn._scenario.scenario import Scenario, observed_by
from sojourn._scenario.sources import PopulationFile
from sojourn._surveillance.observation import Timing
from sojourn._surveillance.response import Response, lifetime_total

MOST_AGES = 20
LEAST_REPORTS, LEAST_DAYS = 4, 10
_FEW = 20  # people
_STALE, _TOO_STALE = 7, 13  # days since the last report
_TAKEN = {"Rt", "infections", "date", "age", "draw", "chain"}
_LONGEST_LEAD = 84


@dataclass(frozen=True)
class Study:
    scenario: Scenario  # with the series and stays of any [patients]
    written: Scenario
    context: Context
    as_of: dt.date
    defaults: Defaults
    targets: tuple[Target, ...]  # the reported ones first, and the anchor first of all
    timings: tuple[Timing, ...]
    demands: tuple[Demand, ...]
    timeline: Timeline
    generation_time: float
    immune: Floats  # [A], or [A, T] by the day of recovery, when the run begins
    anchor_level: float  # the log of the anchor's detection against the stated one

    @property
    def reported(self) -> list[tuple[Target, Reports]]:
        return [(target, target.reports) for target in self.targets if target.reports]

    @property
    def first(self) -> int:
        """The first day of any report."""
        return min(int(reports.first[0]) for _, reports in self.reported)

    def index(self, name: str) -> int:
        return [target.name for target in self.targets].index(name)

    def date(self, time: int) -> str:
        return str(self.as_of + dt.timedelta(time))

    def stay_in(self, target: Target) -> float:
        """The mean days for which a census counts a patient."""
        courses, people = self.context.courses, self.context.population[:, 0]
        arrivals = lifetime_total(courses, target.quantity.entering(courses[0].graph))
        return max(
            float(people @ lifetime_total(courses, target.quantity)) / max(float(people @ arrivals), 1e-300), 0.1
        )

    def ahead(self, days: int) -> "Study":
        return replace(self, timeline=self.timeline._replace(future=days))


def checked_date(value: Any, name: str) -> dt.date:
    date = kinds.inside(name, kinds.date, value)
    if not 1700 <= date.year <= 2150:
        raise PlacedError(f"is {date}. It must lie between the years 1700 and 2150.", name)
    return date


def has_census(scenario: Scenario) -> bool:
    return any(observed_by(scenario, name).kind == "occupancy" for name in scenario.data)


def has_regions(scenario: Scenario) -> bool:
    return bool(scenario.regions or (isinstance(scenario.population, PopulationFile) and scenario.population.region))


def check_scenario(scenario: Scenario) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"A fit takes a Scenario, not {type(scenario).__name__}. Use sojourn.load(path) for a file.")
    if not (scenario.data or scenario.patients):
        raise PlacedError("there is nothing to fit. Add [data.cases], or another series, with a `file`.", "data")
    if len(scenario.ages or ()) > MOST_AGES:
        raise PlacedError(f"there are {len(scenario.ages or ())}. A fit takes {MOST_AGES} at most; merge some.", "ages")
    for name in scenario.data.keys() & _TAKEN:
        raise PlacedError("results use this name for something else. Give the series another.", "data", name)


def last_date(scenario: Scenario, inputs: Inputs) -> dt.date:
    """The date of the last known row of the cases, or else of any series, or of a later version of them.

    Records come before all these.
    """
    if scenario.patients:
        from sojourn._projection.patient_records import whole_file
        from sojourn._readers.dates import to_date

        return to_date(whole_file(inputs, scenario.patients).end - 1)
    some = dt.date(2000, 1, 1)
    context = context_of(scenario, inputs, some)
    names = ["cases"] if "cases" in scenario.data else list(scenario.data)
    series = [observe(context, name, origin=some, mended=False) for name in names]
    ends = [rows.times[rows.known].max(initial=rows.times[0]) - rows.observation.moved for rows in series]
    ends += [rows.published for rows in series if rows.published is not None]
    return some + dt.timedelta(int(max(ends)))


def _shortcoming(reports: Reports, as_of: dt.date, window: int) -> str | None:
    """Why a series could not carry a fit alone."""
    known = reports.history.times[reports.history.known]
    if not len(known):
        return f"it has no values up to {as_of}. Choose a later as-of date."
    if -known[-1] > _TOO_STALE:
        end = as_of + dt.timedelta(int(known[-1]))
        return f"it ends on {end}, {-known[-1]} days before the as-of date {as_of}. Choose {end}, or update the file."
    if len(reports.last) < LEAST_REPORTS or reports.last[-1] - reports.first[0] + 1 < LEAST_DAYS:
        return (
            f"there are too few data: {len(reports.last)} usable value{'s' * (len(reports.last) != 1)} up to {as_of}. "
            f"A fit needs at least {LEAST_REPORTS}, over {LEAST_DAYS} days. Choose a later as-of date, or add earlier "
            "rows."
        )
    if not np.nansum(reports.counts):
        return (
            f"all its values are zero in the {window} days up to {as_of}, so there is no epidemic to fit. "
            "Check `column` and `where`, choose another as-of date, or raise fit.window."
        )
    return None


def _reported(
    context: Context, as_of: dt.date, window: int, response: Response, read_until: dt.date | None
) -> list[tuple[Target, Timing]]:
    """The series with reports, led by the anchor: the cases, or else the series that shows infections soonest."""
    scenario, people = context.scenario, context.population[:, 0] / context.population.sum()
    timed = []
    for name in scenario.data:
        target = Target(name, observed_by(scenario, name), read_reports(context, name, as_of, window, read_until))
        timing = observation_for(context, target).timing(response, people)
        if not timing.total:
            raise PlacedError("nobody ever reaches what it observes. Check the probabilities.", f"data.{name}")
        timed.append((target, timing))
    timed.sort(key=lambda pair: (pair[0].name != "cases", pair[1].mean))
    faults = [_shortcoming(target.reports, as_of, window) for target, _ in timed if target.reports]
    if all(faults):
        raise PlacedError(str(faults[0]), f"data.{timed[0][0].name}")
    timed.insert(0, timed.pop(faults.index(None)))
    if (total := sum(np.nansum(target.reports.counts) for target, _ in timed if target.reports)) < _FEW:
        context.log.warn(
            "few-reports",
            f"The reports count only {total:g} in {window} days, which shows no trend. The result rests mostly on the "
            "defaults.",
        )
    for target, _ in timed:
        assert target.reports
        if not len(target.reports.last):
            raise PlacedError(
                f"it has no usable value in the {window} days up to {as_of}. Update the file, or remove the series.",
                f"data.{target.name}",
            )
        history, end = target.reports.history, int(target.reports.last[-1])
        if -end > _STALE or -history.times[history.known][-1] > history.period:
            context.log.warn(
                "stale",
                f"its last usable report is of {as_of + dt.timedelta(end)}, {-end} days before the as-of date.",
                f"data.{target.name}",
            )
    return timed


def study(scenario: Scenario, as_of: dt.date, inputs: Inputs, *, read_until: dt.date | None = None) -> Study:
    """With `read_until`, files are read up to that later date, as they have been already, and cut afterwards."""
    context, written = context_of(scenario, inputs, as_of), scenario
    scenario = scenario.model_copy(update={"data": context.scenario.data, "disease": context.scenario.disease})
    defaults = WITH_CENSUS if has_census(scenario) else DEFAULTS
    response, people = Response.of(context.courses), context.population[:, 0] / context.population.sum()
    window = scenario.fit.window or defaults.window
    elapsed = (as_of - (scenario.start or as_of)).days
    own_start = method_of(scenario.initial) in ("seed", "incidence")
    own_start = own_start and LEAST_DAYS <= elapsed <= (scenario.fit.window or WINDOWS[1])
    if own_start:
        window = elapsed
    elif method_of(scenario.initial) not in ("reports", "shifted-reports"):
        context.log.note(
            "own-start", "The fit estimates its own start; of [initial] it uses only `recovered` and `immune`."
        )
    check_observed(context)
    covered = 0 if own_start else days_to_cover(context, elapsed, scenario.fit.window)
    window = max(window, covered)
    timed = _reported(context, as_of, window, response, read_until)
    targets, demands = with_demands(context, [target for target, _ in timed])
    timed += [(t, observation_for(context, t).timing(response, people)) for t in targets[len(timed) :]]
    timings = tuple(timing for _, timing in timed)
    first = min(int(target.reports.first[0]) for target in targets if target.reports)
    # The run begins early enough for the first reports, and today's patients, to have been infected during it.
    reach = max(timing.most - (int(t.reports.first[0]) if t.reports else 0) for t, timing in timed)
    past = (
        elapsed if own_start else 7 * math.ceil(max(min(max(reach, 7 - first), _LONGEST_LEAD - first), covered + 1) / 7)
    )
    generation_time = response.generation_time(people)
    immune, level = np.zeros(len(people)), 0.0
    if not own_start:
        immune, level = immunity(context, as_of, targets[0], timings[0], past)
    timeline = Timeline(past, 0, step_for(generation_time), own_start)
    return Study(
        scenario,
        written,
        context,
        as_of,
        defaults,
        tuple(targets),
        timings,
        tuple(demands),
        timeline,
        generation_time,
        immune,
        level,
    )
