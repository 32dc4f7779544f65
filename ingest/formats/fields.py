"""Turn rows that each name their own fields into columns, at a cost that follows the number of values.

A column for each of thousands of rare fields would be nearly all gaps, and the gaps take memory too. Then the
rare ones share one column, as JSON.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from reachdb.ingest import names
from reachdb.ingest.limits import MAX_COLUMNS
from reachdb.ingest.options import ReadOptions
from reachdb.text import counted

_RARE_FIELDS = "rare_fields"
_COMMON = 20  # the fields that keep a column for being the most frequent
_FREE_CELLS = 5_000_000
_CELLS_PER_VALUE = 20


class Columns(NamedTuple):
    names: list[str]
    values: Iterator[list[Any]]
    notes: list[str]


def transposed(items: Sequence[Mapping[Any, Any]], options: ReadOptions) -> Columns:
    counts = Counter(itertools.chain.from_iterable(items))
    most_cells = max(_FREE_CELLS, _CELLS_PER_VALUE * counts.total())
    if not options.size_limits or (len(counts) <= MAX_COLUMNS and len(counts) * len(items) <= most_cells):
        return Columns(list(map(str, counts)), ([item.get(key) for item in items] for key in counts), [])
    common = {key for key, _ in counts.most_common(_COMMON)}
    wanted = [key for key in counts if key not in common and _may_have_a_role(str(key), options)]
    common.update(wanted[:_COMMON])
    kept = [key for key in counts if key in common]
    rare = [{str(key): value for key, value in item.items() if key not in common} or None for item in items]
    note = (
        f'Kept {counted(len(counts) - len(kept), "rare field")} together, as JSON in column "{_RARE_FIELDS}".'
    )
    columns = itertools.chain(([item.get(key) for item in items] for key in kept), [rare])
    return Columns([*map(str, kept), _RARE_FIELDS], columns, [note])


def _may_have_a_role(name: str, options: ReadOptions) -> bool:
    in_filter = name.casefold() in (options.where or "").casefold()
    is_named = any(names.matching([name], wanted) for wanted in options.column_names)
    return in_filter or is_named or bool(names.leaning(name)) or names.names_a_weight(name)
