"""Internal: keys and numbers as people read them, in a message, on a terminal or in a picture."""

import itertools
import json
import re
from collections.abc import Sequence

# Control characters, line separators, marks that reorder text, and what Unicode or XML forbids.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """The text with each character that could act on a display replaced by its JSON escape."""
    return _INVISIBLE.sub(lambda found: json.dumps(found[0])[1:-1], text)


def quoted(value: object) -> str:
    """A user's value for a message: short, and spelt as Python would, since a no-break space may be the fault."""
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(keys: Sequence[object], separator: str = ", ", most: int = 8) -> str:
    """Nodes for a message."""
    more = [f"... ({len(keys):,} nodes)"] if len(keys) > most else []
    return separator.join([repr(key) for key in keys[:most]] + more)


def as_ring(cycle: Sequence[object]) -> str:
    """A cycle for a message, back to its start."""
    return f"{listed(cycle, ' -> ')} -> {cycle[0]!r}"


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names of columns, with a number after each that repeats an earlier one, in any case."""
    distinct: dict[str, str] = {}
    taken = {name.lower() for name in names}
    for name in names:
        if name.lower() in distinct:
            numbered = (f"{name}_{number}" for number in itertools.count(1))
            name = next(one for one in numbered if one.lower() not in taken and one.lower() not in distinct)
        distinct[name.lower()] = name
    return list(distinct.values())
