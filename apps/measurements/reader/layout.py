"""Which column holds what."""

import re
from collections import Counter
from dataclasses import dataclass, field

from apps.measurements.reader import words
from apps.measurements.reader.cells import kind, read_clock, split_stamp
from apps.measurements.reader.errors import Question
from apps.measurements.reader.options import NO_FLAGS, Options
from apps.measurements.reader.stamps import is_numeric_stamp
from apps.measurements.reader.table import Table
from apps.measurements.reader.units import unit_in
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

_HOUR_NAME = re.compile(r"(?:h|hr|hour|hora|ora|heure|stunde|uur|he)?[ _]?(\d{1,2})(?:[:.]00(?::00)?|h)?")
SPAN = r"^(.*\d\d?:\d\d)\s*[-–]\s*\d\d?:\d\d$"


@dataclass
class When:
    """One column or year, month and day; then none, one, or hour, minute and second."""

    date: list[int]
    clock: list[int] = field(default_factory=list)
    span: bool = False  # written as 01:00-02:00

    @property
    def columns(self) -> list[int]:
        return self.date + self.clock


@dataclass
class Channel:
    value: int
    flag: int | None = None
    hour: int = 0  # the hour that it ends, where there is a column for each


class Layout:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.tokens = [set(words.tokens(name)) for name in table.names]
        self.plain = [words.squeezed(name) for name in table.names]
        self.kinds = [_kind(table.values(n)) for n in range(len(table.names))]
        self.where = [(table.require(c.partition("=")[0], "where"), c.partition("=")[2].strip()) for c in options.where]
        self.extras = {name: table.require(name, "extra_columns") for name in options.extra_columns}
        hours = self._hours()
        self.wide = bool(hours)
        self.begin: When | None = None
        self.when = self._when({channel.value for channel in hours})
        self.when.span = _is_span(table.values(self.when.columns[-1]))
        self.channels = hours or [self._channel()]
        self.unit = self._beside(self.channels[0].value, [n for n in self._all() if self._is_unit(n)], words.UNIT)
        self.zone = next(iter(self._named(words.ZONE)), None)
        self.keys = [n for n in self._named(words.SERIES) if n != self.channels[0].value]

    def _all(self) -> range:
        return range(len(self.plain))

    def _named(self, names: frozenset[str]) -> list[int]:
        return [n for n in self._all() if self.plain[n] in names]

    def _is_unit(self, n: int) -> bool:
        values = self.table.values(n)[:5]
        unnamed = bool(values) and self.kinds[n] == "text" and all(len(v) < 12 and unit_in(v) for v in values)
        return self.plain[n] in words.UNIT or unnamed

    def _hours(self) -> list[Channel]:
        """The channels of a table with a row a day and a column an hour."""
        matches = [(n, _HOUR_NAME.fullmatch(words.key(name))) for n, name in enumerate(self.table.names)]
        found = [(n, int(match[1])) for n, match in matches if match]
        hours = [hour for _, hour in found]
        if hours == [*range(1, 24), 0]:
            hours[-1] = 24
        if sorted(hours) not in (list(range(24)), list(range(1, 25))):
            return []
        if self.options.column and self.table.find(self.options.column) is not None:
            raise InputError("column", "This file has a column for each hour. Name no column; choose rows with where.")
        self.hours_start = 0 in hours
        channels = []
        for (n, _), hour in zip(found, hours, strict=True):
            after = self.plain[n + 1] if n + 1 < len(self.plain) else ""
            flagged = re.fullmatch(r"[vfqs]\d\d?", after) or (after and self._is_flag(n + 1))
            flag = n + 1 if flagged and self.options.flag_column != NO_FLAGS else None
            channels.append(Channel(n, flag, hour + self.hours_start))
        return channels

    def _is_flag(self, n: int) -> bool:
        if "air" in self.tokens[n]:  # AirQualityStation
            return False
        return bool({re.sub(r"\d+$", "", token) for token in self.tokens[n]} & words.FLAG) and self.kinds[n] != "date"

    def _when(self, taken: set[int]) -> When:
        table, options = self.table, self.options
        clocks = [] if taken else [n for n in self._all() if self._is_clock(n)]
        dates = [n for n in self._all() if n not in taken and n not in clocks and self._is_date(n)]
        if options.time_column:
            clocks = [table.require(options.time_column, "time_column")]
        if options.date_column:
            dates = [table.require(options.date_column, "date_column")]
        if (
            options.time_column
            and self.kinds[clocks[0]] == "date"
            and not options.date_column
            and not self._is_clock(clocks[0])
        ):
            return When(clocks)
        parts = [self._named(names)[:1] for names in (words.YEAR, words.MONTH | {"mm"}, words.DAY)]
        if not dates and all(parts):
            return self._with_clock([part[0] for part in parts], clocks)
        if not dates:
            raise Question("date_column", "No column of dates was found. Which one holds them?", table.samples())
        whens = [self._with_clock([n], self._clocks_of(n, dates, clocks)) for n in dates]
        if len(dates) == 1 and len(clocks) == 2 and whens[0].clock:
            whens = [When(dates, [n]) for n in clocks]
        return self._choose([when for when in whens if when.clock or self._has_clock(when.date[0])] or whens)

    def _clocks_of(self, date: int, dates: list[int], clocks: list[int]) -> list[int]:
        if self.options.time_column:
            return clocks
        if self._has_clock(date):
            return []
        return [clocks[dates.index(date)]] if len(clocks) == len(dates) else clocks

    def _has_clock(self, n: int) -> bool:
        """Midnight throughout is a date as spreadsheets write it."""
        for text in self.table.values(n)[:100]:
            if (read_clock(split_stamp(text)[1]) or (0,))[0] or (is_numeric_stamp(text) and len(text) not in (5, 8)):
                return True
        return False

    def _with_clock(self, date: list[int], clocks: list[int]) -> When:
        clock = clocks[:1]
        if clock and self.kinds[clock[0]] == "number":
            for names in (words.MINUTE, words.SECOND):
                if clock[-1] + 1 in self._named(names):
                    clock.append(clock[-1] + 1)
        elif clock and clock[0] + 1 < len(self.plain):
            after = {value.lower() for value in self.table.values(clock[0] + 1)}
            clock += [clock[0] + 1] if after and after <= {"am", "pm"} else []
        return When(date, clock)

    def _choose(self, whens: list[When]) -> When:
        if len(whens) == 1:
            return whens[0]
        starts, ends, universal = (
            [when for when in whens if self.says(when, names)]
            for names in (words.START, words.END, frozenset({"utc", "gmt"}))
        )
        if len(starts) == len(ends) == 1 and starts != ends:
            self.begin = starts[0]
            return ends[0]
        if len(universal) == 1:
            return universal[0]
        if whens[0].date == whens[1].date:
            choices = [self.table.columns[when.clock[0]] for when in whens]
            raise Question("time_column", "Several columns hold times. Which one dates the readings?", choices)
        choices = [self.table.columns[when.date[0]] for when in whens]
        raise Question("date_column", "Several columns hold dates. Which one dates the readings?", choices)

    def says(self, when: When, names: frozenset[str]) -> bool:
        return any(self.tokens[n] & names or self.plain[n] in names for n in when.columns)

    def _is_clock(self, n: int) -> bool:
        named = self.plain[n] in words.CLOCK or (self.tokens[n] & words.CLOCK and not self.tokens[n] & words.DATE)
        values = self.table.values(n)[:60]
        readable = 2 * sum(bool(read_clock(value)) for value in values) > len(values)
        if self.kinds[n] == "number":
            return readable and self.plain[n].removesuffix("utc").removesuffix("gmt") in words.CLOCK
        if self.kinds[n] == "date":  # 10.00.00 and 10.10.10 can be either
            return bool(named) and readable
        return self.kinds[n] == "clock" or (bool(named) and readable)

    def _is_date(self, n: int) -> bool:
        values = self.table.values(n)[:60]
        named = self.tokens[n] & words.TIME or (n == 0 and not self.tokens[n] & words.COUNTER)
        numeric = named and self.plain[n] not in words.SERIES and 2 * sum(map(is_numeric_stamp, values)) > len(values)
        return self.kinds[n] == "date" or bool(numeric)

    def _channel(self) -> Channel:
        table, options = self.table, self.options
        timing = self.when.columns + (self.begin.columns if self.begin else [])
        value = table.require(options.column) if options.column else self._only_value(timing)
        if value in timing:
            raise InputError("column", f"{quoted(table.columns[value])} holds the times, not the readings.")
        if options.flag_column:
            none = options.flag_column == NO_FLAGS
            return Channel(value, None if none else table.require(options.flag_column, "flag_column"))
        flags = [n for n in self._all() if n != value and n not in timing and self._is_flag(n)]
        return Channel(value, self._beside(value, flags, words.FLAG, ask="flag_column"))

    def _only_value(self, timing: list[int]) -> int:
        other = words.SERIES | words.COUNTER
        rest = [n for n in self._all() if n not in timing and not self._is_flag(n) and self.plain[n] not in other]
        numeric = [n for n in rest if self.kinds[n] == "number" or (not self.kinds[n] and self.table.names[n])]
        found = [n for n in numeric if self.plain[n] in words.VALUE] or numeric
        if len(found) != 1:
            names = [self.table.columns[n] for n in found or rest]
            raise Question("column", "Which column holds the readings?", names)
        return found[0]

    def _beside(self, value: int, candidates: list[int], generic: frozenset[str], ask: str = "") -> int | None:
        """The flag or unit column of a value: named after it, or the one that follows it, or the only one."""
        filler = generic | {"code", "data", "of", "measurement", "measure", "is"}
        rest = {n: set() if self.plain[n] in generic else self.tokens[n] - filler for n in candidates}
        own = set(words.tokens(words.bare(self.table.names[value])))
        others = [self.tokens[n] for n in self._all() if n != value and n not in candidates]
        named = [n for n in candidates if rest[n] and rest[n] <= self.tokens[value] | own]
        named = [n for n in named if rest[n] == own] or [n for n in named if rest[n] not in others]
        # What is left over in "status.1" or "Instrument status" names no other column.
        plain = [n for n in candidates if not rest[n] or not any(rest[n] <= tokens for tokens in others)]
        following = []
        # Some files put each before its readings.
        numeric = [n for n in self._all() if self.kinds[n] == "number" and n not in candidates]
        before = bool(plain) and plain[-1] < max([value, *numeric]) and plain[0] < min([value, *numeric])
        for n in range(value - 1, -1, -1) if before else range(value + 1, len(self.plain)):
            if n in plain:
                following.append(n)
            elif not (self._is_unit(n) or self._is_flag(n)):
                break
        repeated = len({self.plain[n].rstrip("0123456789") for n in plain}) < len(plain)
        found = named or (following if repeated else [n for n in following if not rest[n]] or plain)
        found = [n for n in found if self.tokens[n] & words.VALIDITY] or found
        if len(found) > 1 and ask:
            choices = [*(self.table.columns[n] for n in found), NO_FLAGS]
            raise Question(ask, "Several columns may hold the readings' flags. Which one?", choices)
        return found[0] if found else None

    def needed(self) -> list[int]:
        columns: list[int | None] = [*self.when.columns, *(self.begin.columns if self.begin else ()), *self.keys]
        columns += [self.unit, self.zone, *self.extras.values(), *(n for n, _ in self.where)]
        columns += [n for channel in self.channels for n in (channel.value, channel.flag)]
        return [n for n in columns if n is not None]


def _kind(values: list[str]) -> str:
    kinds = Counter(kind(value) for value in values[:: len(values) // 24 + 1] if not words.is_no_data(value))
    typed = [(count, name) for name, count in kinds.items() if name != "text" and 3 * count >= kinds.total()]
    return max(typed)[1] if typed else "text" if kinds else ""


def _is_span(values: list[str]) -> bool:
    """01:00-02:00 is a span if its second part moves on; an offset from UTC stays."""
    spans = [value for value in values if re.match(SPAN, value) and not re.search(r"T\d|:\d\d:", value)]
    return 2 * len(spans) > len(values) and len({value[-5:] for value in spans}) > min(2, len(spans) - 1)
