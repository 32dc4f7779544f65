"""What the edge table would refuse in a row that memory accepts: a narrow type, or a NULL.

Without a journal the commit finds that out. With one the table sees a row only after it was acknowledged.
"""

from functools import lru_cache

import numpy as np

from reachdb.errors import InputError
from reachdb.live.table_sync import TableSync
from reachdb.model.change import Change
from reachdb.model.replica import Replica
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import quote
from reachdb.storage.edge_table import EdgeTable

_HOLD_ANY_KEY = ("BIGINT", "HUGEINT", "VARCHAR", "UUID")
_HOLD_ANY_WEIGHT = ("DOUBLE", "FLOAT")  # that `EdgeTable.as_stored` lets through


class RowLimits:
    """Of the table as it was `described`."""

    def __init__(self, table: EdgeTable) -> None:
        self.described = table.described
        self._ends: dict[str, TableColumn] = {}
        self._weight: TableColumn | None = None
        self._required: list[str] = []
        self._weights_held = (0.0, 0.0)
        for column in table.described.values():
            role = table.role_of(column)
            if role == "weight" and column.type not in _HOLD_ANY_WEIGHT:
                self._weight = column
            elif role in ("source", "target") and not column.type.startswith(_HOLD_ANY_KEY):
                self._ends[role] = column
            elif not role and not column.nullable and (column.default or "NULL").upper() == "NULL":
                self._required.append(column.name)
        self.any = bool(self._ends or self._weight or self._required)

    def check(self, replica: Replica, sync: TableSync, change: Change) -> None:
        changes = change.rows()
        added, weights = changes.added, changes.after[~np.isnan(changes.after)]
        for role, column in self._ends.items():
            for key in replica.keys.keys_of(getattr(replica.rows, role)[added]):
                _check_key(column, key)
        if self._weight and len(weights):
            least, greatest = self._weights_held
            held = min(least, weights.min().item()), max(greatest, weights.max().item())
            for weight in {*held} - {least, greatest}:
                self._weight.plain(weight)
            self._weights_held = held
        for name in self._required:
            if any(sync.new_values.get(row, {}).get(name) is None for row in added.tolist()):
                raise InputError(f"Column {quote(name)} is NOT NULL, and has no default. Give it in columns.")


@lru_cache(4096)
def _check_key(column: TableColumn, key: int | str) -> None:
    column.plain(key)
