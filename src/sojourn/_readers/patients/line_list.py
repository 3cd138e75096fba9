"""Read a line list into records, as it would have stood on the as-of date."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sojourn._errors import InputError
from sojourn._messages import Log
from sojourn._readers.dates import iso, spelling, to_day
from sojourn._readers.files import Source, load_table, naming_source
from sojourn._readers.labels import is_unknown, select
from sojourn._readers.patients import transfers, untidy
from sojourn._readers.patients.moments import MISTYPED, Moments, read_moments
from sojourn._readers.patients.spells import Records
from sojourn._readers.patients.unclosed import Unclosed, never_closed
from sojourn._readers.patients.untidy import GUESSED, count_rows
from sojourn._readers.privacy import patient_rows
from sojourn._readers.table import Column, Floats, Ints, Mask, Table

_TIMES = ("entered", "entered_by", "left", "left_by", "last_seen")
_LABELS = ("outcome", "unit", "age", "by")
_LEFT_OUT = "Such rows are left out."


@dataclass(frozen=True, kw_only=True)
class RecordKeys:
    """The columns of a line list, and how to read its file."""

    entered: str
    left: str
    entered_by: str | None = None
    left_by: str | None = None
    last_seen: str | None = None
    outcome: str | None = None
    unit: str | None = None
    id: str | None = None
    age: str | None = None
    by: str | None = None
    completed_only: bool = False
    where: Mapping[str, object] | None = None
    sheet: str | int | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def _labels(column: Column | None, rows: int) -> Column:
    """Labels that differ in letter case alone are one, under the first spelling. Unknown ones are ""."""
    if column is None:
        return Column("", [""], np.zeros(rows, np.uint8))
    spellings = {"": ""}
    folded = ["" if is_unknown(cell) else " ".join(cell.casefold().split()) for cell in column.cells]
    for name, cell in zip(folded, column.cells, strict=True):
        spellings.setdefault(name, cell)
    places = {name: i for i, name in enumerate(sorted(spellings))}
    codes = np.array([places[name] for name in folded], np.int32)[column.codes]
    return Column(column.name, [spellings[name] for name in places], codes)


def _patients(column: Column | None, rows: int) -> Ints:
    """A number for each patient. A row without an identifier is a patient of its own."""
    if column is None:
        return np.arange(rows)
    return np.where(column.rows(map(bool, column.cells)), column.codes, len(column.cells) + np.arange(rows))


def _interval(times: Mapping[str, Floats], key: str, dated: bool) -> tuple[Floats, Floats]:
    """A date is a day long, and so is a whole number that stands alone. Other numbers are exact."""
    start, wider = times[key], times.get(f"{key}_by")
    whole = dated or (wider is None and bool(np.all(start[np.isfinite(start)] % 1 == 0)))
    stop = start if wider is None else np.where(np.isnan(wider), start, wider)
    return np.where(stop < start, MISTYPED, start), stop + whole


def _end(moments: Moments, as_of: dt.date | float | None, keys: RecordKeys, log: Log) -> float:
    """The time from which nothing is known."""
    if as_of is not None:
        if isinstance(as_of, dt.date) != moments.dated:
            kind = "dates. Give a date, such as 2020-10-01" if moments.dated else "numbers of days. Give a number"
            raise InputError(f"`as_of` is {as_of}, but the file's times are {kind}.")
        return to_day(as_of) + 1.0 if isinstance(as_of, dt.date) else as_of + float(as_of % 1 == 0)
    events = np.concatenate([times[np.isfinite(times)] for times in moments.times.values()])
    if not moments.dated:
        return float(events.max() + np.all(events % 1 == 0))
    entered = moments.times["entered"]
    last = untidy.last_time(events, entered[keys.completed_only | np.isnan(moments.times["left"])])
    log.note("as-of", f"The records are taken to run to {iso(int(last))}. If they do not, set `as_of`.")
    return last + 1


def _known_by(end: float, table: Table, columns: Mapping[str, Column], moments: Moments, keys: RecordKeys) -> Records:
    """Every row, without what happened from `end` on. Mistyped times are still in it."""
    times = moments.times
    (entered, entered_by), (left, left_by) = (_interval(times, key, moments.dated) for key in ("entered", "left"))
    seen = _interval(times, "last_seen", moments.dated)[1] if "last_seen" in times else end
    seen = np.where(seen >= entered, np.minimum(seen, end), end)
    late = (left_by > end) & (left > MISTYPED)
    labels = {key: _labels(columns.get(key), len(table)) for key in _LABELS}
    return Records(
        entered=entered,
        entered_by=np.minimum(entered_by, end),
        left=np.where(np.isnan(left), seen, np.minimum(left, end)),
        left_by=np.where(np.isnan(left) | late, np.inf, left_by),
        guessed=np.zeros(len(table), bool),
        stay=_patients(columns.get("id"), len(table)),
        lines=table.lines,
        outcome=replace(labels["outcome"], codes=np.where(late, 0, labels["outcome"].codes)),
        unit=labels["unit"],
        age=labels["age"],
        group=labels["by"],
        end=end,
        dated=moments.dated,
        completed_only=keys.completed_only,
    )


def _admitted(records: Records, moments: Moments, log: Log) -> Mask:
    """The rows with a true entry by the as-of date."""
    entered = records.entered
    count_rows(log, "no-entry", records.lines[np.isnan(entered)], "no time of entry", _LEFT_OUT)
    timely = np.isfinite(entered) & np.where(records.dated, entered < records.end, entered <= records.end)
    if not timely.any():
        raise InputError("nobody had entered by the as-of date. Set `as_of` to a later one.")
    mistyped = entered < (untidy.first_time(entered[timely]) if records.dated else entered[timely].min())
    count_rows(log, "mistyped-entry", records.lines[mistyped], "an entry that cannot be right", _LEFT_OUT)
    admitted = timely & ~mistyped
    what = "words, or a stand-in such as 9999-12-31, in place of the exit"
    count_rows(log, "worded-exit", records.lines[admitted & moments.worded], what, "Such rows are read as blank.")
    treatment = "Only dates are used, each as a whole day. In a long file, later rows are not counted here."
    count_rows(log, "time-of-day", records.lines[admitted & moments.clocked], "a time of day", treatment)
    return admitted


def _repeated(records: Records, table: Table, columns: Mapping[str, Column], admitted: Mask, log: Log) -> Mask:
    """The rows to leave out as copies. Without an identifier, equal rows may be different patients."""
    others = [column for column in table.columns if column not in columns.values()]
    if "id" in columns:
        identity = [records.stay]
    elif identifier := untidy.likely_identifier(table, others):
        identity = [_patients(identifier, len(table))]
        again = admitted & untidy.repeats(identity[0], admitted.astype(int))
    elif any(column.dropped for column in others):  # it differs in most rows
        return np.zeros(len(table), bool)
    else:
        identity = [column.codes for column in others]
    times = [np.where(admitted, time, np.inf) for time in (records.entered, records.entered_by, records.left)]
    outcomes = np.where(records.still_there, 0, records.outcome.codes)
    labels = [outcomes, records.unit.codes, records.age.codes, records.group.codes]
    copies = admitted & untidy.repeats(*identity, *times, records.left_by, *labels)
    if "id" not in columns and identifier is None:
        treatment = (
            "Such rows are kept: without an identifier they may be different patients. If there is one, set `id`."
        )
        count_rows(log, "equal-rows", records.lines[copies], "the same values as an earlier one", treatment)
        return np.zeros(len(table), bool)
    count_rows(log, "repeated", records.lines[copies], "the same patient and times as an earlier one", _LEFT_OUT)
    if "id" not in columns and identifier:
        what = f'the same "{identifier.name}" as an earlier one, as after a readmission or a transfer'
        treatment = "Each is a stay of its own. To join transfers, set `id` to that column."
        count_rows(log, "same-patient", records.lines[again & ~copies], what, treatment)
    return copies


def _doubt(records: Records, rows: Mask, log: Log, code: str, what: str) -> Records:
    count_rows(log, code, records.lines[rows & ~records.guessed], what, GUESSED)
    return replace(records, guessed=records.guessed | rows)


def _checked_exits(records: Records, undated: Mask, far: Mask, log: Log) -> Records:
    records = _doubt(records, (records.left == MISTYPED) | far, log, "mistyped-exit", "an exit that cannot be right")
    backwards = (records.left_by <= records.entered) & (records.left < records.entered)
    records = _doubt(records, backwards, log, "backwards", "an exit before the entry")
    if records.completed_only:
        what = "no exit, in a list of completed stays"
        count_rows(log, "no-exit", records.lines[undated], what, _LEFT_OUT)
        return records.take(~records.still_there)
    ended = untidy.ended_without_date(records, undated)
    return _doubt(records, ended, log, "undated-exit", "an outcome but no date for it")


def _forgotten(records: Records, unclosed: Unclosed, limit: float, log: Log) -> Records:
    ages = np.where(records.still_there & ~records.guessed, records.lengths, 0)
    what = "an open stay far longer than those that ended, which nobody seems to have closed"
    records = _doubt(records, ages > limit, log, "forgotten", what)
    if unclosed.chance > 0.5 and not unclosed.share:
        treatment = (
            f"They are taken to be patients, but the dates would also fit if {unclosed.likely:.1%} of all records were "
            "never closed. The interval of the mean stay spans both. If they have left, close their records."
        )
        old = (ages > unclosed.suspect) & ~records.guessed
        count_rows(log, "old-open", records.lines[old], "an open stay longer than nearly all that ended", treatment)
    return records


def _spells(rows: Records, keys: RecordKeys, log: Log) -> Records:
    """Whole stays show which rows are forgotten, and the stays are then joined again without these."""

    def joined(records: Records) -> tuple[Records, Log]:
        records, said = untidy.with_guessed_exits(records), Log()
        return transfers.linked(records, said) if keys.id else records, said

    spells, said = joined(rows)
    stays = spells.whole_stays()
    if np.isfinite(begin := untidy.period_begins(stays)):
        treatment = (
            f"The file is taken to list only those who were there from {iso(int(begin))} on. Daily counts begin then, "
            "and these rows fill beds but are left out of the estimate of stays."
        )
        count_rows(log, "earlier", stays.lines[stays.entered < begin], "an entry before anyone left", treatment)
    unclosed, limit = never_closed(replace(stays, begin=begin))
    checked = _forgotten(rows, unclosed, limit, log)
    if (checked.guessed != rows.guessed).any():
        spells, said = joined(checked)
    log.include(said)
    if not rows.completed_only and untidy.lacks_open_stays(checked):
        log.warn(
            "completed-only",
            "Nobody is still there, though many entered shortly before the end. So the file is taken to list "
            "completed stays only, and the estimate allows for the missing ones. Set `completed_only` to confirm it.",
        )
        return replace(spells, begin=begin, completed_only=True)
    return replace(spells, begin=begin, unclosed=unclosed.share, unclosed_interval=unclosed.interval)


def _records(table: Table, keys: RecordKeys, as_of: dt.date | float | None, log: Log) -> Records:
    if any(spelling(column.name) for column in table.columns):
        raise InputError("the first row holds dates. Put a row with the names of the columns above it.")
    table = select(table, keys.where) if keys.where else table
    table.check_widths()
    columns = {key: table.find(name, key) for key in (*_TIMES, *_LABELS, "id") if (name := getattr(keys, key))}
    if columns["entered"] is columns["left"]:
        raise InputError(f'`entered` and `left` both name the column "{keys.left}". Name two different ones.')
    timed = {key: columns[key] for key in _TIMES if key in columns}
    moments = read_moments(table, timed, keys.date_format, keys.decimal, log)
    records = _known_by(_end(moments, as_of, keys, log), table, columns, moments, keys)

    kept = _admitted(records, moments, log)
    kept &= ~_repeated(records, table, columns, kept, log)
    left, far = moments.times["left"], np.zeros(len(table), bool)
    if as_of is None and records.dated:
        far = left > records.end + 0.8 * untidy.YEAR
        strays = ((left >= records.end) & ~far) | (records.entered >= records.end)
        what, treatment = "a date well after all others", "It is taken not to have come yet. If it has, set `as_of`."
        count_rows(log, "late-date", records.lines[strays], what, treatment)
    records = _checked_exits(records.take(kept), np.isnan(left[kept]), far[kept], log)
    if not records.finished.any():
        raise InputError("no stay had ended by the as-of date. Check `entered` and `left`, or set a later `as_of`.")
    if keys.id:
        records = transfers.without_stale_rows(records, log)
    records = _doubt(records, untidy.overlong(records), log, "overlong", "a stay far longer than all others")
    records = _spells(records, keys, log)
    stays = records.whole_stays()
    brief = stays.lines[stays.finished & (stays.left == stays.entered) & (stays.left_by == stays.entered_by)]
    count_rows(log, "same-day", brief, "a stay of 0 days", "Such rows count as stays of some hours, and in no census.")
    return records


def read_records(
    source: Source, keys: RecordKeys, as_of: dt.date | float | None, log: Log, load: Callable[..., Table] = load_table
) -> Records:
    """The records as they stood at the end of `as_of`, which by default is the file's last date."""
    with naming_source(source), patient_rows(keys.id):
        return _records(load(source, keys.sheet, keys.encoding, log), keys, as_of, log)
