"""From a scenario and its reports to a posterior."""

import datetime as dt
import numbers
from collections.abc import Callable
from typing import Any, Literal

from sojourn._errors import InputError, suggestion
from sojourn._forecasting.future import stream
from sojourn._forecasting.laplace import laplace
from sojourn._forecasting.mode import find_mode
from sojourn._forecasting.model import Model
from sojourn._forecasting.posterior import posterior_of
from sojourn._forecasting.records import Posterior
from sojourn._forecasting.study import check_scenario, checked_date, has_regions, last_date, study
from sojourn._parallel import one_thread
from sojourn._projection.inputs import Inputs
from sojourn._scenario.part import PlacedError
from sojourn._scenario.scenario import Scenario

Method = Literal["laplace", "mcmc"]
Progress = Callable[[int, int], None]
DRAWS = 1000


def check_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"`seed` is {seed!r}. It must be a whole number from 0 to 2^63 - 1.")
    return int(seed)


def check_method(method: str) -> None:
    if method not in ("laplace", "mcmc"):
        raise InputError(f'`method` is "{method}". {suggestion(str(method), ("laplace", "mcmc"))}')


def as_of_date(scenario: Scenario, inputs: Inputs, given: Any) -> dt.date:
    given = scenario.fit.as_of if given is None else given
    return last_date(scenario, inputs) if given is None else checked_date(given, "as_of")


def fit_with(
    scenario: Scenario,
    inputs: Inputs,
    as_of: Any,
    method: str,
    seed: int,
    progress: Progress = lambda done, total: None,
) -> Posterior:
    check_scenario(scenario)
    seed = check_seed(seed)
    check_method(method)
    if has_regions(scenario):
        raise PlacedError(
            "only `fit`, `forecast` and `backtest` take them with data. Remove them, give one region's population, "
            "and choose its rows with `where`.",
            "regions",
        )
    date = as_of_date(scenario, inputs, as_of)
    with one_thread():  # the matrices are small, and sums must not depend on the number of threads
        model = Model(study(scenario, date, inputs))
        if scenario.patients and as_of is None and scenario.fit.as_of is None:
            from sojourn._projection.patient_records import whole_file

            model.study.context.log.warnings += whole_file(inputs, scenario.patients).strays
        mode, random = find_mode(model), stream(seed, "posterior")
        if method == "mcmc":
            from sojourn._forecasting.mcmc import mcmc

            draws = mcmc(model, mode, random, DRAWS, progress)
        else:
            draws = laplace(model, mode, random, DRAWS)
        return posterior_of(model, mode, draws, method, seed)
