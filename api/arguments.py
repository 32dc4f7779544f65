"""Internal: checks of the arguments that many calls share."""

import math
import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np

from reachdb.errors import InputError, argument

_SIZE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:([KMGT])(I)?)?B?\s*", re.IGNORECASE)


def finite_number(value: Any, name: str) -> float:
    if type(value) not in (float, int) and not isinstance(value, numbers.Real | Decimal):
        raise InputError(argument(name) + f" must be a number, not {value!r}.")
    try:
        if math.isfinite(value):
            return float(value)
    except (OverflowError, ValueError):
        pass
    raise InputError(argument(name) + f" must be finite, not {value}.")


def whole_number(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(argument(name) + f" must be a whole number from {least} up, not {value!r}.")
    return int(value)


def byte_count(size: int | str, name: str) -> int:
    found = _SIZE.fullmatch(str(size))
    if not found:
        raise InputError(
            argument(name) + f' must be a number of bytes or a size such as "256MB", not {size!r}.'
        )
    number, prefix, binary = found.groups()
    unit = (1024 if binary else 1000) ** " KMGT".index((prefix or " ").upper())
    return int(min(float(number) * unit, 2**62))
