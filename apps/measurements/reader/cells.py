"""Single cells as dates and times of day."""

import re
from datetime import date

from apps.measurements.reader.words import key, month_number

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400
FIRST_YEAR, LAST_YEAR = 1970, 2099
EPOCH = date(1970, 1, 1).toordinal()
SERIAL_EPOCH = 25569  # 1 January 1970 in a spreadsheet

OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
OFFSETS |= {"eet": 2, "eest": 3}
# Where the time of day begins in a stamp. Python and Polars both read this pattern.
CLOCK_START = r"(?:,?\s+|T|_)(?:\d{1,2}(?::\d|h|\s?[AaPp]\.?[Mm])|\d{1,2}\.\d\d(?:\.\d\d)?$)|T\d{2,6}"
NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_DATE = re.compile(r"(\d{1,4}|[a-z]+)[-/., ]+(\d{1,2}|[a-z]+)[-/., ]+(\d{1,4})\.?", re.ASCII)
_CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?:(?:[:.h](?P<m>\d\d)|:(?P<m1>\d)(?!\d))(?:[:.](?P<s>\d\d?)(?P<part>[.,]\d+)?)?"
    r"|(?P<m2>\d\d)(?P<s2>\d\d)?)? ?(?:h|uhr)? ?(?:(?P<half>[ap])\.? ?m\.?)? ?"
    r"(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<oh>\d{1,2}):?(?P<om>\d\d)?)?",
    re.ASCII,
)


def read_date(text: str) -> dict[str, int]:
    """Days since 1970, under each order of day, month and year that makes this a date."""
    if len(text) > 40:
        return {}
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b| de(?= )", "", _WEEKDAY.sub("", key(text)))
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", plain)
    plain = re.sub(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1-\2-\3", plain)
    if not (match := _DATE.fullmatch(plain)):
        return {}
    parts = match.groups()
    found = {order: day for order in ORDERS if (day := _day(*(parts[order.index(c)] for c in "ymd"))) is not None}
    named = not (parts[0].isdigit() and parts[1].isdigit())
    if found and (len(parts[0]) == 4 or named):
        # A year in front or a month's name leaves no doubt; 01-Mar-06 is the spreadsheets' own day-first form.
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def _day(year: str, month: str, day: str) -> int | None:
    number = int(month) if month.isdigit() else month_number(month)
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2 and number):
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return date(full, number, int(day)).toordinal() - EPOCH if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None


def read_clock(text: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, and the offset from UTC if one is given."""
    plain = " ".join(text.lower().split()).lstrip(",t_ ")
    if re.fullmatch(r"0[.,]\d{3,20}", plain, re.ASCII):  # a spreadsheet's part of a day
        return round(float(plain.replace(",", ".")) * DAY), None
    if not (match := _CLOCK.fullmatch(plain)):
        return None
    hour, minute = int(match["h"]), int(match["m"] or match["m1"] or match["m2"] or 0)
    second = int(match["s"] or match["s2"] or 0)
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second + round(float((match["part"] or "0").replace(",", ".")))
    if minute > 59 or second > 59 or seconds > DAY or (match["zone"] and match["zone"] not in OFFSETS):
        return None
    if match["sign"]:
        offset = int(match["oh"]) * 3600 + int(match["om"] or 0) * 60
        return (seconds, -offset if match["sign"] == "-" else offset) if offset <= 14 * 3600 else None
    return seconds, OFFSETS[match["zone"]] * 3600 if match["zone"] else None


def split_stamp(text: str) -> tuple[str, str]:
    match = re.search(CLOCK_START, text)
    return (text[: match.start()], text[match.start() :]) if match else (text, "")


def kind(text: str) -> str:
    """What a cell looks like: number, date (perhaps with a time), clock, text, or nothing."""
    if not text or len(text) > 60:
        return "text" if text else ""
    if not re.search(r"\d", text):
        return "text"
    if re.fullmatch(r"\d\d?\.\d\d\.\d\d", text) and not read_date(text):
        return "clock"
    if re.search(r"\D", text) and read_date(split_stamp(text)[0]):
        return "date"
    if NUMBER.fullmatch(text):
        return "number"
    return "clock" if re.match(r"\d\d?[:h]\d", text) else "text"
