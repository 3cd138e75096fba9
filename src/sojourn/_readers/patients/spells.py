"""What a line list says as of one date, and the counts that follow from it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from sojourn._readers.table import Column, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Records:
    """A row per spell: the time that one patient spends in one unit. A stay's spells follow each other, in order.

    Times are days since 1970, or the file's own numbers. The patient entered between `entered` and `entered_by`,
    and left between `left` and `left_by`, so a date d is the pair d, d + 1. For one who is still there, `left` is
    the last time at which that is known, and `left_by` is infinite. An unknown label is "".
    """

    entered: Floats
    entered_by: Floats
    left: Floats
    left_by: Floats
    guessed: Mask  # the exit is not known. It is set to the usual stay for the census, and estimates leave it out
    stay: Ints  # shared by the spells of one stay, and never the file's identifier
    lines: Ints  # the row's number in the file
    outcome: Column
    unit: Column
    age: Column
    group: Column
    end: float  # nothing is known from this time on: the end of the as-of date
    dated: bool  # the times are dates, and not plain numbers
    completed_only: bool  # those who had not left by `end` are missing, also from the admissions and the census
    begin: float = -np.inf  # of those who entered before this time, only the ones who were still there are listed
    unclosed: float = 0.0  # the share of records that nobody ever closes, where the old ones show it
    unclosed_interval: tuple[float, float] = (0.0, 0.0)  # 95%, also where they leave it open

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Mask | Ints) -> "Records":
        if rows.dtype == bool and rows.all():
            return self
        taken: dict[str, Any] = {}
        for name in (field.name for field in fields(self)):
            if isinstance(value := getattr(self, name), Column):
                taken[name] = value.take(rows)
            elif isinstance(value, np.ndarray):
                taken[name] = value[rows]
        return replace(self, **taken)

    def part(self, rows: Mask) -> "Records":
        """The spells of a unit or a group. Only those that would end a stay are ever left unclosed."""
        ending = float(self.last[ended].mean()) if (ended := rows & self.finished).any() else 1.0
        low, high = self.unclosed_interval
        return replace(
            self.take(rows), unclosed=ending * self.unclosed, unclosed_interval=(ending * low, ending * high)
        )

    @cached_property
    def still_there(self) -> Mask:
        """The spells that had not ended when the patient was last seen."""
        return np.isinf(self.left_by)

    @cached_property
    def finished(self) -> Mask:
        """The spells whose end is known."""
        return ~self.still_there & ~self.guessed

    @property
    def sampled(self) -> Mask:
        """The spells from which stays can be estimated. Those from before `begin` are listed for being long."""
        return ~self.guessed & (self.entered >= self.begin)

    @property
    def present(self) -> Mask:
        """The spells of those who are in a bed at the end of the as-of date."""
        return self.left >= self.end

    @property
    def followed_until(self) -> int:
        """The time up to which nine in ten of the open stays were followed. Without `last_seen` it is `end`."""
        seen = self.left[self.still_there & ~self.guessed]
        return int(np.quantile(seen, 0.1, method="higher") if len(seen) else self.end)

    @cached_property
    def lengths(self) -> Floats:
        """The days from the middle of the entry's interval to that of the exit's; or so far, if still there."""
        left = np.where(self.still_there, self.left, (self.left + self.left_by) / 2)
        return np.maximum(left - (self.entered + self.entered_by) / 2, 0)

    @property
    def time_so_far(self) -> Floats:
        """The days that each present patient has spent in their unit. For the whole stay, ask `whole_stays()`."""
        return (self.end - (self.entered + self.entered_by) / 2)[self.present]

    @cached_property
    def first(self) -> Mask:
        """The spells that begin a stay."""
        return np.asarray(self.stay != np.append(-1, self.stay[:-1]))

    @cached_property
    def last(self) -> Mask:
        """The spells that no other of the same stay follows."""
        return np.asarray(self.stay != np.append(self.stay[1:], -1))

    @property
    def days(self) -> Ints:
        """Every day from the first entry, or from `begin`, to the as-of date: the axis of the daily counts."""
        return np.arange(int(np.floor(max(self.entered.min(), self.begin))), int(np.ceil(self.end)))

    def _daily(self, times: Floats, rows: Mask) -> Ints:
        days = self.days
        within = rows & (times >= days[0]) & (times < self.end)
        return np.bincount(np.floor(times[within]).astype(int) - days[0], minlength=len(days))

    def admissions(self, rows: Mask | bool = True) -> Ints:
        """[day] Stays that begin, among `rows`. A readmission counts, and a transfer does not."""
        return self._daily(self.entered, self.first & rows)

    def discharges(self, rows: Mask | bool = True) -> Ints:
        """[day] Stays that end in any way, among `rows`."""
        return self._daily(self.left, self.last & rows)

    def census(self, rows: Mask | bool = True) -> Ints:
        """[day] The patients of `rows` who entered on or before the day, and left after it."""
        chosen = np.ones(len(self), bool) & rows
        already = np.count_nonzero(chosen & (self.entered < self.begin) & (self.left >= self.begin))
        return already + np.cumsum(self._daily(self.entered, chosen) - self._daily(self.left, chosen))

    def moves(self, source: Mask, target: Mask) -> Ints:
        """[day] Moves from a spell of `source`, such as those on a ward, to one of `target`."""
        return self._daily(self.entered, ~self.first & target & np.roll(source, 1))

    def joined(self, begins: Mask) -> "Records":
        """A row for each run of spells from one of `begins` up to the next, with the exit of the run's last."""
        if begins.all():
            return self
        ends = np.roll(begins, -1)
        return replace(
            self.take(begins),
            left=self.left[ends],
            left_by=self.left_by[ends],
            guessed=self.guessed[ends],
            outcome=self.outcome.take(ends),
        )

    def whole_stays(self) -> "Records":
        """A row per stay, with the labels of its first spell and the outcome of its last."""
        return self.joined(self.first)

    def by_next_unit(self) -> "Records":
        """The same spells, where the outcome of one that ends in a move is the unit moved to."""
        cells = list(dict.fromkeys([*self.outcome.cells, *self.unit.cells, "left"]))
        outcomes = np.array([cells.index(cell) for cell in self.outcome.cells])[self.outcome.codes]
        if not any(self.outcome.cells):
            outcomes[self.finished] = cells.index("left")
        units = np.array([cells.index(cell) for cell in self.unit.cells])[self.unit.codes]
        codes = np.where(self.last, outcomes, np.roll(units, -1))
        return replace(self, outcome=Column(self.outcome.name, cells, codes).take(np.arange(len(self))))
