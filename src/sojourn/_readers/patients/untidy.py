"""The records that cannot be taken at their word. Each kind is counted in a warning, with row numbers alone."""

import re
from dataclasses import replace

import numpy as np

from sojourn._errors import listed
from sojourn._messages import Log
from sojourn._readers.patients.spells import Records
from sojourn._readers.table import Column, Floats, Ints, Mask, Table

YEAR = 365
GUESSED = "Such rows count as admissions with the usual stay, and are left out of the estimate of stays."
_UNLIKELY = 10.0  # expected events. Seeing none of them has a chance of 1 in 22,000
_MISSED = 6.0  # expected exits. A chance of 1 in 400 will do, since a false alarm only drops the first few stays
_MONTHS = 120  # days: no shorter stay is doubted for its length
IDENTIFIER = re.compile(
    r"\b(?:id|mrn|uid|patient\w*|case|record|encounter|fall(?:nummer|nr)|prontuario|number|no|nr)\b"
)


def count_rows(log: Log, code: str, lines: Ints, what: str, treatment: str) -> None:
    """Warn of some rows, if there are any."""
    if len(lines := np.unique(lines)):
        rest = f" and {len(lines) - 5:,} more" * (len(lines) > 5)
        rows = "row" if len(lines) == 1 else "rows"
        log.warn(code, f"{len(lines):,} {rows} with {what} ({rows} {listed(lines[:5].tolist())}{rest}). {treatment}")


def _few(total: int) -> float:
    """The most of so many dates that can be strays."""
    return min(max(3, total / 100), total / 10)


def first_time(entered: Floats) -> float:
    """The first entry, passing over a few that lie most of a year before all others, as a mistyped year does."""
    few = int(_few(len(entered)))
    times = np.sort(np.partition(entered, few)[: few + 1])
    strays = np.diff(times) > 0.8 * YEAR
    return float(times[np.flatnonzero(strays)[-1] + 1] if strays.any() else times[0])


def last_time(events: Floats, waiting: Floats) -> float:
    """The last entry or exit, passing over a few that come after a silence. `waiting` are the entries of open stays.

    Too late an end adds days to every open stay, whereas one that is too early only loses a few records. So a week's
    silence is enough if the four weeks before it were busy and left stays open. Otherwise a new season may have begun.
    """
    times, counts = np.unique(events, return_counts=True)
    so_far, gaps = np.cumsum(counts), np.diff(times)
    rates = (so_far - np.append(0, so_far)[np.searchsorted(times, times - 28, "right")]) / 28
    running = np.diff(np.searchsorted(np.sort(waiting), [times[:-1] - 28, times[:-1]], "right"), axis=0)[0] > 0
    silent = (gaps > 0.8 * YEAR) | (running & (gaps > 7) & (gaps * rates[:-1] > _UNLIKELY))
    strays = silent & (len(events) - so_far[:-1] <= _few(len(events)))
    return float(times[np.argmax(strays)] if strays.any() else times[-1])


def repeats(*values: Ints | Floats) -> Mask:
    """The rows that equal an earlier one in all of these."""
    import pandas as pd

    return pd.DataFrame(dict(enumerate(values)), copy=False).duplicated().to_numpy()


def likely_identifier(table: Table, others: list[Column]) -> Column | None:
    """A column that tells patients apart, by its name and by its many values."""
    named = (column for column in others if IDENTIFIER.search(column.words))
    return next((column for column in named if 3 * len(column.cells) > len(table)), None)


def ended_without_date(records: Records, undated: Mask) -> Mask:
    """Open records that have an outcome such as those of closed ones, when most open records have none."""
    codes, kinds = records.outcome.codes, len(records.outcome.cells)
    closed, every = np.bincount(codes[~records.still_there], minlength=kinds), np.bincount(codes, minlength=kinds)
    final = (2 * closed >= every) & np.array([bool(cell) for cell in records.outcome.cells])
    ended = undated & final[codes]
    return np.asarray(ended & (2 * ended.sum() < records.still_there.sum()))


def overlong(records: Records) -> Mask:
    """The few finished stays that last months, and over twice as long as all others: typing errors, or closed late."""
    lengths = records.lengths
    ended = lengths[records.finished]
    count = min(max(len(ended) // 20, 1) + 1, len(ended))
    longest = np.sort(np.partition(ended, -count)[-count:]) if count else ended
    leaps = longest[1:] > np.maximum(2 * longest[:-1] + 30, _MONTHS)
    return records.finished & (lengths > (longest[np.argmax(leaps)] if leaps.any() else np.inf))


def period_begins(stays: Records) -> float:
    """The first exit, if so many had entered so long before it that some must have left and are not listed.

    That is an export of all who were there, or who left, in a period. In a whole list, the exits that are expected
    before the first one add up to about 1. Their rate is Nelson and Aalen's, by day.
    """
    first = float(np.floor(stays.left[stays.finished].min())) if stays.finished.any() else -np.inf
    earlier = ~stays.guessed & (stays.entered < first)
    if not stays.dated or earlier.sum() < 5:
        return -np.inf
    days = stays.lengths.astype(int)
    at_risk = np.bincount(days[~stays.guessed])[::-1].cumsum()[::-1]
    rates = np.bincount(days[stays.finished], minlength=len(at_risk)) / at_risk
    expected = np.interp(first - stays.entered_by[earlier], np.arange(len(rates)), rates.cumsum())
    return first if np.minimum(expected, 2).sum() > _MISSED else -np.inf


def lacks_open_stays(records: Records) -> bool:
    """Whether nobody is still there, though by the finished stays many of the last to enter should be."""
    if not records.dated or (records.still_there & ~records.guessed).any():
        return False
    ranked = np.sort(records.lengths[records.finished])
    longer = len(ranked) - np.searchsorted(ranked, records.end - records.entered[records.finished])
    return bool(longer.sum() > _UNLIKELY * len(ranked))


def with_guessed_exits(records: Records) -> Records:
    """Unknown exits put at the median stay, so that such a record fills a bed for as long as others do."""
    usual = np.round(np.median(records.lengths[records.finished])) if records.finished.any() else 0.0
    left = np.where(records.guessed, np.minimum(records.entered + usual, records.end), records.left)
    left_by = np.where(records.guessed, np.where(left < records.end, left + 1, np.inf), records.left_by)
    return replace(records, left=left, left_by=left_by)
