"""A time column's text as nanoseconds, exactly."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from .._wire.columns import TIME_UNITS

LATEST = 2**32 * 10**9
_DATE = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?"
    r"\s?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?"
)


def nanoseconds(text: str, power: int) -> int:
    """A number in the unit 10^power ns, an ISO 8601 date, or a time of day. Else ValueError."""
    if date := _DATE.fullmatch(text.strip()):
        year, month, day, hour, minute, second, fraction, sign, *zone = date.groups("")
        parts = year or 1970, month or 1, day or 1, hour, minute, second
        ahead = 60 * (60 * int(zone[0] or 0) + int(zone[1] or 0)) * (-1 if sign == "-" else 1)
        seconds = calendar.timegm(tuple(map(int, parts))) - ahead
        stamp = seconds * 10**9 + int(fraction[:9].ljust(9, "0"))
    elif abs(float(text.replace("_", "?"))) * 10**power < LATEST:
        stamp = round(Decimal(text.strip()).scaleb(power))
    else:
        raise ValueError("out of range")
    if abs(stamp) >= LATEST:
        raise ValueError("out of range")
    return stamp


def likely_unit(texts: Sequence[str]) -> str:
    """Seconds, unless the rows would then be too far apart for any observer."""
    numbers = []
    for text in texts:
        try:
            numbers.append(float(text.replace(",", ".")))
        except ValueError:
            continue
    steps = np.abs(np.diff(numbers))
    if not (steps > 0.0).any():
        return "s"
    step, size = np.median(steps[steps > 0.0]), np.median(np.abs(numbers))
    periods = {unit: step * 10.0 ** (power - 9) for unit, power in TIME_UNITS.items()}
    for unit, power in TIME_UNITS.items():  # Times since 1970 tell their unit by their size.
        if 1e18 <= size * 10.0**power < LATEST and 1e-5 <= periods[unit] <= 10.0:
            return unit
    return "s" if step < 0.5 else next((u for u, period in periods.items() if period < 0.1), "s")
