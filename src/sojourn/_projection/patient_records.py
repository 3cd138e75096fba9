"""[patients]: the records as series under [data], as the disease's stays, and as the patients of day 0."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from sojourn._engine.arrays import Floats
from sojourn._engine.graph import Course
from sojourn._engine.origins import Record
from sojourn._errors import InputError
from sojourn._messages import Log, Message
from sojourn._projection.inputs import Inputs
from sojourn._readers.dates import iso
from sojourn._readers.patients import RecordKeys, Records, read_records
from sojourn._readers.patients.ages import by_age
from sojourn._scenario.disease import Disease, courses, names_in
from sojourn._scenario.dotted import pieces
from sojourn._scenario.names import arrow
from sojourn._scenario.part import PlacedError, given
from sojourn._scenario.scenario import Scenario
from sojourn._scenario.sources import FROM_RECORDS, Data, Patients
from sojourn._scenario.stay import written
from sojourn._surveillance.stays import hospital as places
from sojourn._surveillance.stays.hospital import OWN_STAYS, Hospital, Unit, by_place, counts, hospital_of

# The compartments of the places. The engine has no cycles, so a second time in intensive care has its own.
_ONWARD = {  # each one's place, and where a move to intensive care and one back to a ward lead
    "H": (places.WARD, "U", None),
    "U": (places.ICU, None, "W"),
    "W": (places.STEP_DOWN, "U2", None),
    "U2": (places.ICU, None, "W2"),
    "W2": (places.STEP_DOWN, None, None),
}
_LABELS = {"U": "In intensive care", "W": "On a ward after intensive care"}
_LABELS |= {"U2": "In intensive care again", "W2": "On a ward after intensive care again"}
_UNLIKELY = 10.0  # expected entries and exits, of which the file has none
_RAREST = 2e-3  # a patient who has outlasted all but this share of a stay goes on from there


def _spells(inputs: Inputs, keys: Patients, as_of: dt.date | None, log: Log) -> Records:
    stated = {field.name: value for field in fields(RecordKeys) if (value := given(keys).get(field.name))}
    records = read_records(keys.file, RecordKeys(**stated), as_of, log, inputs.table)
    if not records.dated:
        raise InputError(f'the column "{keys.entered}" holds numbers, and a scenario needs dates. Set `date_format`.')
    return by_place(records, keys.icu or (), log)


class WholeFile(NamedTuple):
    end: int  # the day after the last one that the file covers
    series: dict[str, Floats]  # up to then
    strays: list[Message]  # of later dates, which are passed over


def whole_file(inputs: Inputs, keys: Patients) -> WholeFile:
    def read(source: Any, **_: Any) -> WholeFile:
        spells = _spells(inputs, keys, None, said := Log())
        known = spells.days < spells.followed_until
        series = {name: values[known] for name, values in counts(spells).items()}
        strays = [text.at("patients") for text in said.warnings if text.code == "late-date"]
        return WholeFile(spells.followed_until, series, strays)

    return inputs.read("patients", read, keys.file, keys=given(keys) | {"file": None})


def _check_up_to_date(inputs: Inputs, keys: Patients, spells: Records) -> None:
    """Days after the export would pass for days on which nobody came or left."""
    if (until := spells.followed_until) < spells.end:
        raise InputError(
            f"many open stays were last seen before {iso(int(spells.end) - 1)}, so it is not known who is there. "
            f"Choose {iso(until - 1)} as the as-of date or `start`, or remove `last_seen` if they all are."
        )
    events = spells.admissions() + spells.discharges()
    last = int(np.flatnonzero(events)[-1])
    silence = len(events) - 1 - last
    if silence * events[: last + 1][-14:].mean() > _UNLIKELY and (end := whole_file(inputs, keys).end) < spells.end:
        raise InputError(
            f"the records end on {iso(end - 1)}, before {iso(int(spells.end) - 1)}. Choose {iso(end - 1)} as the "
            "as-of date or `start`, or export them again."
        )


def _hospital(inputs: Inputs, keys: Patients, ages: Sequence[str] | None, as_of: dt.date | None, log: Log) -> Hospital:
    def as_known(source: Any, **_: Any) -> tuple[Hospital, Log]:
        spells = _spells(inputs, keys, as_of, said := Log())
        if not spells.completed_only:
            _check_up_to_date(inputs, keys, spells)
        return hospital_of(by_age(spells, ages, said), keys.dead or (), said), said

    stated = given(keys) | {"file": None}
    hospital, said = inputs.read("patients", as_known, keys.file, keys=stated, ages=ages, as_of=as_of)
    for ours, theirs in ((log.warnings, said.warnings), (log.notes, said.notes)):
        ours += [text.at("patients") if isinstance(text, Message) else f"patients: {text}" for text in theirs]
    return hospital


def _exits(unit: Unit, targets: list[str | None], fatality: float) -> Iterator[tuple[str, dict[str, Any]]]:
    """A unit's transitions. `targets` are by place; `fatality` is the share of those who leave that is to die."""
    exits, shares = unit.fitted.exits, unit.fitted.exits.probabilities[:, None] * unit.routes
    shares[:, places.LEFT :] = shares[:, places.LEFT :] @ [[1 - fatality, fatality], [0, 1]]
    shares[:, places.LEFT] += 1e-6 * shares[:, [target is None for target in targets]].sum(axis=1)
    shares[:, [target is None for target in targets]] = 0
    for target, share in zip(targets, shares.T / shares.sum(), strict=True):
        if target and share.any():
            k = int(share.argmax())
            yield target, {"probability": float(share.sum()), "stay": written(exits.stays[k], unit.fitted.families[k])}


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else values


def _of_all_ages(exits: list[dict[str, dict[str, Any]]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each age's transitions as one. An age that nobody left in some way has the probability 0 for it."""
    for target, some in {target: keys for of_age in exits for target, keys in of_age.items()}.items():
        each = [of_age.get(target, some | {"probability": 0.0}) for of_age in exits]
        yield target, {key: _one_or_each([keys[key] for keys in each]) for key in some}


def _beds(disease: Disease) -> tuple[str, set[str]]:
    """The compartment from which people are admitted, and those of the hospital."""
    flows = [arrow(flow).split(" -> ") for flow in disease.observes.get("admissions", ())]
    beds, sources = set(disease.observes.get("hospital", ())), {flow[0] for flow in flows}
    others = set(names_in(disease).compartments) - beds
    if len(sources) != 1 or [*sources, "H"] not in flows or "H" not in beds or others & _LABELS.keys():
        raise PlacedError(
            'records need a disease whose patients are admitted to "H", as in every preset. Add [disease.observes] '
            f'with admissions = "I -> H" and hospital = "H", and keep the names {", ".join(_LABELS)} for beds.',
            "patients",
        )
    return sources.pop(), beds


def _disease(disease: Disease, ages: int, hospital: Hospital) -> Disease:
    """The disease with the records' hospital in the place of its own."""
    (ill, beds), names = _beds(disease), names_in(disease)
    ends, stated = [flow.split(" -> ") for flow in names.flows], courses(disease, ages)
    entering = [e for e, (source, target) in enumerate(ends) if source == ill and target in beds]
    dying = [e for e, (source, target) in enumerate(ends) if source in beds and target in names.dead]
    moves = np.sum([course.visits()[names.graph.source] * course.probability for course in stated], axis=0)
    fatality = 0.0 if hospital.knows_deaths else min(moves[dying].sum() / max(moves[entering].sum(), 1e-300), 1.0)
    alive = names.compartments[names.settles_in(dead=False) or 0]
    dead = ends[dying[0]][1] if dying else next(iter(names.dead), "D")

    flows: dict[str, Any] = {f: keys for f, keys in disease.transitions.items() if not beds & set(f.split(" -> "))}
    admitted = np.array([course.probability[entering].sum() for course in stated])
    groups = hospital.by_model_age(ages)
    for name, shares in zip("HU", np.transpose([group.mix for group in groups]), strict=False):
        probability = _one_or_each((shares * admitted).tolist())
        flows[f"{ill} -> {name}"] = {"probability": probability, "stay": disease.transitions[f"{ill} -> H"].stay}
    used = []
    for name, (place, icu, step_down) in _ONWARD.items():
        if any(flow.endswith(f" -> {name}") for flow in flows):
            used.append(name)
            exits = [
                dict(_exits(group.units[place], [None, icu, step_down, alive, dead], fatality)) for group in groups
            ]
            flows |= {f"{name} -> {target}": keys for target, keys in _of_all_ages(exits)}

    kept = {end for flow in flows for end in flow.split(" -> ")}
    observes = {
        name: terms for name, terms in disease.observes.items() if name != "icu" and {*terms} <= {*kept, *flows}
    }
    observes |= {"admissions": tuple(f"{ill} -> {name}" for name in used if name in ("H", "U")), "hospital": (*used,)}
    observes |= {"icu": tuple(name for name in used if "U" in name)} if "U" in used else {}
    the_dead = tuple(name for name in dict.fromkeys([*names.dead, dead]) if name in kept)
    if deaths := tuple(flow for flow in flows if [end in the_dead for end in flow.split(" -> ")] == [False, True]):
        observes["deaths"] = deaths
    labels = _LABELS | dict(disease.labels) | ({} if "U" in used else {"H": "In hospital"})
    changes = {
        "preset": None,
        "transitions": flows,
        "observes": observes,
        "dead": the_dead,
        "labels": {name: label for name, label in labels.items() if name in kept},
        "infectious": {name: keys for name, keys in disease.infectious.items() if name in kept},
    }
    return Disease(**given(disease) | changes)


def _check_rest(scenario: Scenario, data: dict[str, Data], hospital: Hospital) -> None:
    """Refuse the keys that the records would override, or cannot serve."""
    for name in data.keys() & hospital.series.keys():
        raise PlacedError("the records of [patients] give this series. Remove one of the two.", "data", name)
    if not data and not hospital.series:
        raise PlacedError(
            "the file lists only those who have left, so it gives the stays but neither today's patients nor the "
            "latest admissions. Export the open stays too, or add [data.hospital] with the daily count of patients. "
            "If it is complete up to an earlier date, choose that as the as-of date, without `completed_only`.",
            "patients",
        )
    for table, entries in (("data", data), ("capacity", scenario.capacity)):
        if "icu" in entries and len(hospital.everyone.units) == 1 and not getattr(entries["icu"], "observes", None):
            raise PlacedError(
                "the records of [patients] do not show who is in intensive care. Name their `unit` column. If all "
                'of them are, call the beds "hospital".',
                table,
                "icu",
            )
    for key in scenario.uncertain:
        path = pieces(key)
        if path[:2] == ("disease", "transitions") and arrow(path[2]).split(" -> ")[0] in _beds(scenario.disease)[1]:
            raise PlacedError("the records of [patients] give this, with its uncertainty. Remove it.", "uncertain", key)


def _about_ages(scenario: Scenario, hospital: Hospital) -> str:
    if len(hospital.ages) == 1:
        return " All ages share them. To part them, set `age`." * bool(scenario.ages)
    apart = sum(group.units[0].fitted is not hospital.everyone.units[0].fitted for group in hospital.ages)
    text = f" Of {len(hospital.ages)} age groups, {apart} have {OWN_STAYS} finished stays and so their own estimate"
    return text + ("." if scenario.ages else " in a forecast. A run without `ages` takes everyone's.")


def with_records(scenario: Scenario, inputs: Inputs, as_of: dt.date | None, log: Log) -> tuple[Scenario, Hospital]:
    """The scenario with the series and stays that its records give as of a date. It may have those of another."""
    assert scenario.patients
    hospital = _hospital(inputs, scenario.patients, scenario.ages, as_of, log)
    data = {name: keys for name, keys in scenario.data.items() if keys.column != FROM_RECORDS}
    _check_rest(scenario, data, hospital)
    for name in hospital.series:
        data[name] = Data(file=scenario.patients.file, column=FROM_RECORDS, match=name == "admissions")
    count = sum(unit.fitted.count for unit in hospital.everyone.units)
    text = f"the stays in hospital are those of {count:,} records up to {hospital.as_of}, not the disease's."
    log.note("records", text + _about_ages(scenario, hospital), "patients")
    disease = _disease(scenario.disease, len(scenario.ages or [None]), hospital)
    return Scenario(**given(scenario) | {"data": data, "disease": disease}), hospital


def _arrivals(present: Floats, course: Course, compartment: int) -> Floats:
    """[day], from the oldest: each patient stands for 1 / (the share who stay so long) arrivals."""
    edges = np.arange(len(present) + 1.0)
    exits = course.graph.exits[compartment]
    there = -np.diff(sum(course.probability[edge] * course.stays[edge].excess(edges) for edge in exits))
    days = max(int((there > _RAREST).sum()), 1)
    people = np.bincount(np.minimum(np.arange(len(present)), days - 1), present) / there[:days]
    return np.pad(people, (0, len(present) - days))[::-1]


def past_arrivals(
    hospital: Hospital, disease: Disease, courses: Sequence[Course], shares: Floats
) -> dict[int, tuple[Record, ...]]:
    """By compartment, the arrivals of whom just today's patients are left, so that the stay that is left is theirs.

    `shares` [A, 1] part them by age, unless the records do.
    """
    names, groups = names_in(disease), hospital.by_model_age(len(courses))
    shares = shares if groups[0] is hospital.everyone else np.ones(shares.shape)
    arrivals: dict[int, tuple[Record, ...]] = {}
    for name in disease.observes["hospital"]:
        compartment, place = names.compartment(name), "HUW".find(name)
        present = [group.units[place].present * (place >= 0) for group in groups]
        people = np.array([_arrivals(*pair, compartment) for pair in zip(present, courses, strict=True)])
        people = people[:, min(int(people.any(axis=0).argmax()), places.LONGEST) :]
        arrivals[compartment] = (Record(np.arange(-people.shape[1], 1.0), shares[..., None] * people[:, None]),)
    return arrivals
