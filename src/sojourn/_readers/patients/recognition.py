"""Whether a file is a hospital's export of stays, and which of its columns say what."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn._errors import LEFT_OUT, Choice, Doubt
from sojourn._messages import Log
from sojourn._readers import words
from sojourn._readers.dates import spelling
from sojourn._readers.numbers import is_missing
from sojourn._readers.patients.moments import read_moments
from sojourn._readers.patients.untidy import IDENTIFIER, likely_identifier
from sojourn._readers.privacy import patient_rows
from sojourn._readers.table import Column, Table

# For each date, the words that only a hospital has for it, and those of any span of time.
_DATES = {
    "entered": (
        r"admi\w*|adm|\w*aufnahme\w*|entree|entrada|ingres\w*|interna\w*|ricovero|opname\w*",
        r"start\w*|begin\w*|enter\w*|entry|arriv\w*|hospitali[sz]\w*|in|from|von|debut|inicio",
    ),
    "left": (
        r"disch\w*|dsch\w*|dis|dc|\w*entlass\w*|sortie|saida|salida|alta|egreso|dimissione|ontslag\w*|separation",
        r"end\w*|left|exit|depart\w*|outcome|out|to|until|bis|fin|fim",
    ),
}
_QUESTIONS = {"entered": "entered the hospital or the unit", "left": "left it"}
_OUTCOME = re.compile(
    r"outcome|disposition|destination|status|discharge (?:method|reason|type)|entlass\w*(?:art|grund)|ausgang"
    r"|desfecho|evolucao|(?:motivo|tipo) (?:d[ae] )?(?:alta|saida)|mode (?:de )?sortie|esito"
)
_UNIT = re.compile(r"\b(?:unit\w*|ward|station|department|dept|service|location|level|bed type|abteilung|unidade?)\b")
_CRITICAL = re.compile(r"\b(?:critical\w*|[a-z]{1,2}icu|icu\w+)\b")
_NOT_CRITICAL = re.compile(r"\b(?:non|not|post|step ?down)\b")
_MOST_LABELS = 200
_LENGTHS = 5  # different ones, which weeks and months do not have


def is_intensive(unit: str) -> bool:
    text = words.fold(unit)
    return bool(words.TOPICS["icu"].search(text) or _CRITICAL.search(text)) and not _NOT_CRITICAL.search(text)


def _holds_dates(column: Column) -> bool:
    cells = [cell for cell in column.sample() if not is_missing(cell)]
    return 2 * sum(spelling(cell, bare=True) is not None for cell in cells) > len(cells)


def _named(columns: list[Column], *patterns: str) -> list[Column]:
    return [column for column in columns if re.search(rf"\b(?:{'|'.join(patterns)})\b", words.spelt_out(column.name))]


def _are_stays(table: Table, entered: Column, left: Column, date_format: str | None) -> bool:
    times = read_moments(table, {"entered": entered, "left": left}, date_format, None, Log()).times
    known = np.isfinite(times["entered"]) & np.isfinite(times["left"])
    lengths = times["left"][known] - times["entered"][known]
    return len(np.unique(lengths)) >= _LENGTHS and bool(np.mean(lengths >= 0) > 0.8)


def _dates(table: Table, told: Mapping[str, Any]) -> dict[str, Column] | None:
    patterns = [pattern for pair in _DATES.values() for pattern in pair]
    stated, named = told.keys() & _DATES.keys(), _named(table.columns, *patterns)
    dates = [column for column in (table.columns if stated else named) if _holds_dates(column)]
    options = {key: [table.find(told[key], key)] if key in told else _named(dates, *_DATES[key]) for key in _DATES}
    for key, other in (("entered", "left"), ("left", "entered")):
        taken = _named(options[other], _DATES[other][0]) if other not in told else options[other]
        options[key] = [c for c in options[key] or dates * bool(stated) if key in told or c not in taken]
    if not (all(options.values()) and len({*options["entered"], *options["left"]}) > 1):
        return None
    sure = bool(stated) or all(_named(options[key], _DATES[key][0]) for key in _DATES)
    if not (sure or _are_stays(table, options["entered"][0], options["left"][-1], told.get("date_format"))):
        return None
    if not sure and (about := [c for c in table.columns if words.CASES.search(c.words) or "onset" in c.words]):
        raise Doubt(
            f'It has the column "{about[0].name}", but also dates like those of stays. What is each row?',
            [Choice("a stay in hospital", {"entered": options["entered"][0].name}), Choice("cases", {}, "cases")],
        )
    for key, columns in options.items():
        if len(columns) > 1:
            question = (
                f"It looks like a list of stays. Which column has the date on which the patient {_QUESTIONS[key]}?"
            )
            raise Doubt(question, [Choice(f'"{column.name}"', {key: column.name}) for column in columns])
    return {key: columns[0] for key, columns in options.items()}


def recognised(table: Table, told: Mapping[str, Any]) -> dict[str, Any] | None:
    """The keys of [patients] for a list of stays, with those that the user has `told`; None for any other table."""
    with patient_rows(None):
        if (columns := _dates(table, told)) is None:
            return None
    others = [column for column in table.columns if column not in columns.values()]
    labels = [column for column in others if len(column.cells) <= _MOST_LABELS and not _holds_dates(column)]
    units = [column for column in labels if _UNIT.search(column.words) and any(map(is_intensive, column.cells))]
    numerous = [column for column in others if column.dropped and IDENTIFIER.search(column.words)]
    identifiers = [likely_identifier(table, others), *(numerous if units or "unit" in told else ())]
    guesses = {
        "outcome": [column for column in labels if _OUTCOME.search(column.words)],
        "unit": units,
        "id": [column for column in identifiers if column][:1],
        "last_seen": [column for column in others if column.words == "last seen"],
    }
    for key, guessed in guesses.items():
        if len(guessed) > 1 and key not in told:
            choices = [Choice(f'"{column.name}"', {key: column.name}) for column in guessed]
            raise Doubt(f"Which column has each row's {key}?", [*choices, Choice("none", {key: LEFT_OUT})])
        if guessed:
            columns[key] = guessed[0]
    keys = {key: column.name for key, column in columns.items()} | dict(told)
    return {key: value for key, value in keys.items() if value != LEFT_OUT}
