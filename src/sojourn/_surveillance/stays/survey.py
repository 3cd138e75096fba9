"""Every stay that one line list gives: by group and outcome, with its figures and what a reader must know."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sojourn._engine.arrays import Floats
from sojourn._engine.distributions import Tabulated
from sojourn._errors import InputError, suggestion
from sojourn._messages import Log
from sojourn._readers.dates import iso
from sojourn._readers.labels import band
from sojourn._readers.patients import Records
from sojourn._scenario.stay import written
from sojourn._scenario.summaries import standard_deviation
from sojourn._surveillance.stays.drift import drift
from sojourn._surveillance.stays.estimation import FEWEST, Estimate, commonest, distance, estimate, fits_badly
from sojourn._surveillance.stays.families import NAMED
from sojourn._surveillance.stays.maximum import Exits
from sojourn._surveillance.stays.transitions import Destination

MOST_GROUPS = 30
EVERYONE = "all"
_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_VAGUE = 3.0  # the ratio of an interval's ends, beyond which a mean is warned of
_UNKNOWN = 50.0  # and beyond which it is no estimate at all
_UNSEEN = 0.1  # the share of a stay that may lie beyond all follow-up without a warning


@dataclass(frozen=True, eq=False)
class Survey:
    whole: Estimate  # of whole stays, with everyone together
    groups: dict[str, Estimate]  # by group or unit; else the whole, under ""
    destination: Destination
    summary: dict[str, Any]


def stay_name(group: str, outcome: str) -> str:
    return ": ".join(filter(None, (group, outcome))) or EVERYONE


def _measures(exits: Exits) -> Floats:
    """The logarithms of the means, then of the medians, and then the log odds of the outcomes."""
    times = [*(stay.mean for stay in exits.stays), *(stay.quantile(0.5) for stay in exits.stays)]
    return np.append(np.log(times), special.logit(np.clip(exits.probabilities, 1e-12, 1 - 1e-12)))


def _entries(group: str, fitted: Estimate) -> list[dict[str, Any]]:
    means, medians, odds = np.split(np.clip(fitted.intervals(_measures), -50, 50), 3)
    entries, lone = [], len(fitted.outcomes) == 1
    for k, (outcome, stay) in enumerate(zip(fitted.outcomes, fitted.exits.stays, strict=True)):
        keys, rivals = written(stay, fitted.families[k]), fitted.rivals[k]
        entries.append(
            {
                "name": stay_name(group, outcome),
                "group": group or None,
                "outcome": outcome or None,
                "family": fitted.families[k],
                "mean": stay.mean,
                "sd": standard_deviation(stay),
                "mean_interval": np.exp(means[k]).tolist(),
                "median": stay.quantile(0.5),
                "median_interval": np.exp(medians[k]).tolist(),
                "quantiles": {f"{share:g}": stay.quantile(share) for share in _SHARES},
                "probability": float(fitted.exits.probabilities[k]),
                "probability_interval": [1.0, 1.0] if lone else special.expit(odds[k]).tolist(),
                "count": fitted.count if lone else int(fitted.ended[k]),
                "finished": int(fitted.ended[k]),
                "still_there": fitted.still_there,
                "stay": keys,
                "families": {
                    name: {
                        "mean": rival.exits.stays[k].mean,
                        "aic": rival.aic - fitted.best.aic,
                        "distance": distance(rival, rivals["table"], k, fitted.days),
                    }
                    for name, rival in rivals.items()
                },
            }
        )
    return entries


def _judge(fitted: Estimate, entries: list[dict[str, Any]], chosen: str | None, log: Log) -> None:
    """Refuse what the records cannot tell, and warn of what they tell only weakly."""
    for k, (entry, stay) in enumerate(zip(entries, fitted.exits.stays, strict=True)):
        name, (low, high) = entry["name"], entry["mean_interval"]
        if high > _UNKNOWN * low and entry["probability"] > 0.5:
            raise InputError(
                f'the records do not tell how long the stay "{name}" lasts: too few have been followed for long '
                "enough. Wait for more records, or set `family`. If a blank exit means that it is unknown, and not "
                "that the patient is still there, set `completed_only`."
            )
        if high > _VAGUE * low:
            log.warn("vague-stay", f"its mean may be anything from {low:.1f} to {high:,.0f} days.", name)
        if np.isfinite(fitted.followed) and (unseen := stay.survival(np.array([fitted.followed]))[0]) > _UNSEEN:
            text = f"{unseen:.0%} of these stays would outlast all the records, so the mean rests on the family."
            text += " If blank exits are unknown, and not patients, set `completed_only`." * bool(fitted.still_there)
            log.warn("short-follow-up", text, name)
        if isinstance(stay, Tabulated) and not chosen:
            log.note("no-family", "none of the families fits, so the stay is a table.", name)
        elif fits_badly(fitted.best, fitted.rivals[k]["table"], k, fitted.days):
            log.warn("poor-family", f"a {chosen} stay does not fit. Leave `family` out to get one that does.", name)


def _warn_of_drift(group: str, records: Records, log: Log) -> None:
    if change := drift(records):
        since = iso(int(change.since))
        log.warn(
            "stays-changed",
            f"Stays have changed over time. Those who entered from {since} on stayed "
            f"{abs(change.after / change.before - 1):.0%} {'longer' if change.after > change.before else 'shorter'} "
            f"than those before, within their first {change.horizon:g} days. The estimate is an average over both. "
            f"For recent stays alone, set `since` to {since}.",
            group,
        )


def _parted(spells: Records, log: Log) -> dict[str, Records]:
    """The records of each group or unit. Age bands are in order of age, and others in order of size."""
    records = spells.by_next_unit() if spells.unit.name else spells.whole_stays()
    labels = records.unit if spells.unit.name else records.group
    if not labels.name:
        return {}
    if len(labels.cells) > MOST_GROUPS + 1:
        raise InputError(
            f'the column "{labels.name}" has {len(labels.cells):,} values, and the limit is {MOST_GROUPS} groups. '
            "Name a column of broad groups, such as age bands."
        )
    names, places = commonest(labels, records.finished, MOST_GROUPS)
    if not names:
        raise InputError(f'no group of the column "{labels.name}" has {FEWEST} finished stays. Use broader groups.')
    if apart := int((places < 0).sum()):
        text = f'{apart:,} records have no "{labels.name}", or one with under {FEWEST} finished stays'
        log.warn("no-group", f"{text}. These count only in the estimate for everyone.")
    order = sorted(range(len(names)), key=lambda i: band(names[i]) or (np.inf, i))
    return {names[i]: records.part(places == i) for i in order}


def _note_assumptions(stays: Records, whole: Estimate, growth: float, log: Log) -> None:
    if whole.outcomes != ("",) and (unknown := int(stays.finished.sum() - whole.ended.sum())):
        text = f"{unknown:,} finished stays have no outcome, or a very rare one. They are taken to end as others do."
        log.note("no-outcome", text)
    if stays.outcome.name and whole.outcomes == ("",):
        log.warn("rare-outcomes", f"Outcomes are not told apart, since no two of them have {FEWEST} finished stays.")
    if not growth and (stays.entered_by - stays.entered).mean() > 2:
        text = "Entry is taken to be equally likely throughout its interval. If entries were growing, set `growth`."
        log.note("even-entry", text)
    warn_of_open_stays(stays, whole, log)


def warn_of_open_stays(stays: Records, whole: Estimate, log: Log) -> None:
    waiting = stays.lengths[stays.still_there & ~stays.guessed]
    if gone := round((1 - whole.still_patients(waiting)).sum()):
        log.warn(
            "unclosed",
            f"About {whole.unclosed:.1%} of records seem never to be closed, and so some {gone:,} of the "
            f"{len(waiting):,} that count as still there. The estimate allows for that.",
        )


def survey(
    spells: Records, family: str | None, growth: float, since: float | None, destination: Destination, log: Log
) -> Survey:
    """Estimate from the stays that began from `since` on. `log` holds what the reader had to say."""
    if family not in (None, *NAMED, "table"):
        raise InputError(f'`family` is "{family}", which is not known. {suggestion(str(family), (*NAMED, "table"))}')
    if np.isfinite(since := spells.begin if since is None else max(since, spells.begin)):
        spells = spells.take(np.isin(spells.stay, spells.stay[spells.first & (spells.entered >= since)]))
        if not len(spells):
            raise InputError("nobody entered from `since` on. Set it to an earlier date.")
    stays = spells.whole_stays()
    parts, whole = _parted(spells, log), estimate(stays, family, growth)
    _note_assumptions(stays, whole, growth, log)
    destination.check(whole.outcomes, log)
    groups, entries = {}, []
    for group, records in (parts or {"": stays}).items():
        groups[group] = estimate(records, family, growth) if group else whole
        figures = _entries(group, groups[group])
        _judge(groups[group], figures, family, log)
        _warn_of_drift(group, records, log)
        entries += figures
    summary = {
        "as_of": iso(int(spells.end) - 1) if spells.dated else None,
        "completed_only": spells.completed_only,
        "count": whole.count,
        "still_there": whole.still_there,
        "mean": whole.exits.mean,
        "mean_interval": np.exp(whole.intervals(lambda exits: np.log([exits.mean]))[0].clip(-50, 50)).tolist(),
        "mean_of_finished": float(stays.lengths[stays.finished].mean()),
        "stays": entries,
        "warnings": list(log.warnings),
        "notes": list(log.notes),
    }
    return Survey(whole, groups, destination, summary)
