"""Which day and pair are wanted from a file, and what was seen and not used."""

import datetime as dt
import re
from dataclasses import dataclass, field

from ..common import checks, dates, tenors
from ..common.errors import InputError
from .headers import is_tenor


@dataclass
class Selection:
    pair: str | None
    date: dt.date | None
    day_first: bool | None = None
    undated: bool = False  # its dates have turned out to be expiries
    has_undated_rows: bool = False  # in a column of dates
    has_days: bool = False  # other rows have turned out to have them
    days: dict[dt.date | str, set[str]] = field(default_factory=dict)  # each with its rows' tenors
    unused: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, None] = field(default_factory=dict)

    def question(self, doubt: str) -> None:
        self.doubts[doubt] = None

    def wants_day(self, text: str, tenor: str) -> bool:
        """A row with no date, or with only a time of day, belongs to any day."""
        if not text or self.undated or re.fullmatch(r"\d\d?:\d\d.*", text):
            return True
        try:
            day: dt.date | str = dates.as_date("date", text, self.day_first) or text
        except InputError:
            if self.date:
                raise
            day = text  # nothing depends on which day it is
        if self.date and isinstance(day, str):
            raise checks.refuse("date", text, "must be a date, such as 2025-02-10")
        self.days.setdefault(day, set()).add(tenor)
        return day == self.date if self.date else len(self.days) == 1

    def dates_are_expiries(self) -> bool:
        """Whether a column headed "date" only repeats the tenors, all counted from about the same day."""
        starts = [
            day.toordinal() - 365 * tenors.years("tenor", tenor)
            for day, own in self.days.items()
            for tenor in own
            if isinstance(day, dt.date) and is_tenor(tenor)
        ]
        different = len(set().union(*self.days.values())) == len(starts) == len(self.days) > 1
        return different and max(starts) - min(starts) < 8

    def as_of(self) -> dt.date | None:
        """The day of the quotes, where it is known."""
        days = sorted(map(str, self.days))
        span = f"{len(days)} days, from {days[0]} to {days[-1]}" if len(days) > 1 else "".join(days)
        if self.date and days and self.date not in self.days:
            raise checks.refuse("date", str(self.date), f"there are no quotes for it, only for {span}")
        if not self.date and len(days) > 1:
            raise InputError(f"it holds quotes for {span}; choose a date, with date= (--date)")
        return self.date or next((day for day in self.days if isinstance(day, dt.date)), None)
