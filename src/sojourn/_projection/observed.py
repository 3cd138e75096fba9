"""The series under [data], as they were known on a date."""

import datetime as dt
from dataclasses import replace
from typing import Literal

import numpy as np

from sojourn._engine.arrays import Floats, ratio
from sojourn._projection.context import Context, merged
from sojourn._projection.projection import SHARE, Observed
from sojourn._scenario.part import PlacedError
from sojourn._surveillance.observation import Observation

_PARTS: tuple[Literal["local", "imported"], ...] = ("local", "imported")


def observation_of(context: Context, name: str) -> Observation:
    """How [data.NAME] sees a run, as far as its keys and any factor tell."""
    seen = Observation.of(context.scenario, name, context.courses, context.population.sum(axis=1))
    shares = [factor.value for factor in context.factors if (factor.series, factor.on) == (name, SHARE)]
    return replace(seen, detected=seen.detected * shares[0]) if shares else seen


def observe(
    context: Context,
    name: str,
    *,
    until: dt.date | None = None,
    origin: dt.date | None = None,
    mended: bool = True,
    part: Literal["local", "imported"] | None = None,
) -> Observed:
    """A series, on days that count from `origin` or else from `start`. Rows after `until` have no influence.

    Unless it is `mended`, downward corrections stay negative, and the gaps of a running total unknown.
    `smooth` is not applied. Any imported cases are included, unless one `part` is asked for.
    """
    from sojourn._readers import repair

    scenario, layout, place, seen = context.scenario, context.layout, f"data.{name}", observation_of(context, name)
    data = scenario.data[name]
    if context.is_exact(name):
        return _counted(context, name, seen, origin or scenario.start, whole=until is None)
    if data.imported and part is None:
        local, imported = (observe(context, name, until=until, origin=origin, mended=mended, part=p) for p in _PARTS)
        return _with_part(local, imported)
    series = context.inputs.series(
        place,
        data.model_copy(update={"column": data.imported}) if part == "imported" else data,
        until=until,
        name=name,
        occupancy=not seen.is_flow,
        regions=layout.regions,
        ages=layout.ages,
        **merged(scenario),
    )
    series = repair(series) if mended and seen.is_flow else series
    for count, labels, key in zip(
        series.values.T.shape, (layout.ages, layout.regions), ("age", "region"), strict=False
    ):
        if not labels and count > 1:
            raise PlacedError(
                f"it is split by `{key}`, but the scenario has no {key}s. Remove the key and choose rows with "
                "`where`, or add them.",
                place,
            )
    day_0 = np.datetime64(str(origin or scenario.start))
    days = (series.dates - day_0).astype(float)
    return Observed(
        name,
        replace(seen, period=series.period),
        days + (seen.dating.moved if seen.dating else 0),
        series.values.T,
        notes=tuple(message.at(place) for message in series.notes),
        warnings=tuple(message.at(place) for message in series.warnings),
        before=series.before.T,
        cumulative=series.cumulative,
        total=series.total,
        published=None if series.published is None else float((series.published - day_0).astype(float)),
        earlier=tuple((float((then.published - day_0).astype(float)), then.values.T) for then in series.earlier),
    )


def _counted(context: Context, name: str, seen: Observation, origin: dt.date | None, *, whole: bool) -> Observed:
    """A series of [patients], as of the context's date or from the `whole` file."""
    from sojourn._projection.patient_records import whole_file

    assert context.hospital
    assert context.scenario.patients
    end, series = context.hospital.end, context.hospital.series
    if whole:
        end, series, _ = whole_file(context.inputs, context.scenario.patients)
    days = np.arange(-len(series[name]), 0.0) + end - np.datetime64(str(origin)).astype(float)
    by_age = name == "admissions" and context.layout.ages and not whole
    values = (context.hospital.admissions_by_age if by_age else series[name][None])[:, None]
    return Observed(name, seen, days, values, notes=(), warnings=(), before=np.zeros((len(values), 1)))


def _with_part(local: Observed, imported: Observed) -> Observed:
    """A blank among the imported cases is none."""
    values = local.values.copy()
    values[..., np.isin(local.days, imported.days)] += np.nan_to_num(
        imported.values[..., np.isin(imported.days, local.days)]
    )
    notes, warnings = local.notes + imported.notes, local.warnings + imported.warnings
    return replace(local, values=values, before=local.before + imported.before, notes=notes, warnings=warnings)


def centred_mean(values: Floats, days: int) -> Floats:
    """The mean of `days` neighbours along the last axis, skipping unknown ones. It narrows towards the ends."""
    count, known = values.shape[-1], ~np.isnan(values)
    smoothed = np.full(values.shape, np.nan)
    for i in range(count):
        reach = min(days // 2, i, count - 1 - i)
        weights = np.ones(2 * reach + 1)
        if 2 * reach == days:  # an even window is centred by halving its ends
            weights[[0, -1]] = 0.5
        window = slice(i - reach, i + reach + 1)
        total = np.nan_to_num(values[..., window]) @ weights
        np.divide(total, known[..., window] @ weights, out=smoothed[..., i], where=known[..., i])
    return smoothed


def smoothed(context: Context, observed: Observed) -> Observed:
    """The series after its key `smooth`."""
    periods = round((context.scenario.data[observed.name].smooth or 1) / observed.period)
    return replace(observed, values=centred_mean(observed.values, periods)) if periods > 1 else observed


def shared_out(values: Floats, weights: Floats) -> Floats:
    """[A, R, ...]: `values` [A or 1, R or 1, ...], split on its unsplit axes in proportion to `weights` [A, R]."""
    axes = tuple(axis for axis in (0, 1) if values.shape[axis] < weights.shape[axis])
    if not axes:
        return values
    shares = ratio(weights, weights.sum(axis=axes, keepdims=True))
    return np.asarray(values * shares.reshape(shares.shape + (1,) * (values.ndim - 2)))
