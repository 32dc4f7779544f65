"""Internal: the translation between users' keys and the engine's ids.

Ids are only ever appended. A removed node keeps its id, marked as not alive, until the nodes are
numbered anew, which makes a new Keys. So a result that holds ids and their Keys stays readable.
"""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine import keytable
from reachdb.engine.arrays import Bools, Ints, grown, with_headroom
from reachdb.engine.keytable import MISSING
from reachdb.errors import InputError, NodeNotFoundError

Node = Any  # an int, a str or a UUID, as the graph's keys are
Column: TypeAlias = pa.Array | pa.ChunkedArray

_OBJECTS_AT_ONCE = 1 << 14


class Keys(ABC):
    key_type: str
    arrow_type: pa.DataType

    def __init__(self, column: Column, alive: Bools | None = None) -> None:
        """Key `column[i]` gets id i. With `alive`, the other ids have no key at all."""
        self.count = len(column)  # of ids
        self.removed = 0 if alive is None else int((~alive).sum())
        self._alive = grown(
            np.ones(self.count, np.bool_) if alive is None else alive, with_headroom(self.count)
        )
        self._keys = grown(self._to_numpy(column), len(self._alive))
        self._index_all(np.flatnonzero(self._alive).astype(np.int32))

    def __len__(self) -> int:
        return self.count - self.removed

    @property
    def alive(self) -> Bools:
        return self._alive[: self.count]

    # From keys to ids

    def id_of(self, key: Node) -> int:
        """The id of a node of the graph. Raises for any other key."""
        node = self.find(key)
        if node == MISSING or (self.removed and not self._alive[node]):
            raise self.not_found(key)
        return node

    def ends_of(self, u: Node, v: Node) -> tuple[int, int]:
        """`id_of` for two keys."""
        return self.id_of(u), self.id_of(v)

    def ids_of(self, keys: Iterable[Node], name: str) -> Ints:
        """`id_of` for the column or sequence given as the argument `name`."""
        column = self.column(keys, name)
        ids = self.find_all(column)
        if len(ids) and (ids.min() == MISSING or (self.removed and not self._alive[ids].all())):
            place = int(np.argmax((ids == MISSING) | ~self._alive[ids]))
            raise self.not_found(column[place].as_py(), f" ({name}[{place}])")
        return ids

    def pair_ids(self, sources: Iterable[Node], targets: Iterable[Node]) -> tuple[Ints, Ints]:
        source_ids, target_ids = self.ids_of(sources, "sources"), self.ids_of(targets, "targets")
        if len(source_ids) != len(target_ids):
            raise InputError(
                f"There are {len(source_ids):,} sources but {len(target_ids):,} targets. Give one of each a pair."
            )
        return source_ids, target_ids

    def find(self, key: Node) -> int:
        """The id that a key has or had, or MISSING. Any value may be asked about."""
        try:
            return self._find(self.checked(key))
        except InputError:
            return MISSING

    def has(self, key: Node) -> bool:
        node = self.find(key)
        return node != MISSING and bool(self._alive[node])

    def not_found(self, key: Node, where: str = "") -> Exception:
        try:
            shown = self.checked(key) if len(self) else key
        except InputError as error:
            return error
        return NodeNotFoundError(f"Node {shown!r}{where} is not in the graph.")

    def column(self, keys: Any, name: str) -> Column:
        """Keys in any container as an Arrow column of this graph's type."""
        if isinstance(keys, str | bytes) or not isinstance(keys, Iterable) or getattr(keys, "ndim", 1) != 1:
            raise InputError(f"{name} must be a sequence of nodes, not {type(keys).__name__}.")
        if not isinstance(keys, Column) and hasattr(keys, "__array__"):
            keys = np.asarray(keys)
        elif not isinstance(keys, Column):
            keys = list(keys)
        with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
            column = keys if isinstance(keys, Column) else pa.array(keys)
            if self._accepts(column.type) and not column.null_count:
                return column.cast(self.arrow_type)
        values = (
            keys.to_pylist()
            if isinstance(keys, Column)
            else keys.tolist()
            if isinstance(keys, np.ndarray)
            else keys
        )
        return self._to_arrow([self.checked(key, f" ({name}[{place}])") for place, key in enumerate(values)])

    # From ids to keys

    @property
    def by_id(self) -> np.ndarray:
        """All keys, and room for more. Not a copy."""
        return self._keys

    def key_of(self, node: int) -> Node:
        return self._keys.item(node)

    def keys_of(self, ids: Any) -> list[Node]:
        return self._keys[ids].tolist()

    def array_of(self, ids: Ints) -> np.ndarray:
        return self._keys[ids]

    def column_of(self, ids: Any) -> pa.Array:
        return self._to_arrow(self._keys[ids])

    def order_of(self, ids: Ints) -> np.ndarray:
        """The positions that sort these ids by their keys."""
        return pc.sort_indices(self.column_of(ids)).to_numpy()

    # Changes

    def add(self, key: Node) -> int:
        """Give an id to a checked key that has none. It is not alive yet."""
        node = self._append(1)
        self._keys[node] = key
        self._index(np.array([node], np.int32))
        return node

    def intern(self, column: Column) -> Ints:
        """The ids of these keys, giving one to each that has none. New ones are not alive yet."""
        ids = self.find_all(column)
        unknown = ids == MISSING
        if unknown.any():
            new = column if unknown.all() else column.filter(unknown)
            ids[unknown] = self._intern_new(new)
        return ids

    def set_alive(self, node: int, alive: bool) -> None:
        self.removed += int(self._alive[node]) - int(alive)
        self._alive[node] = alive

    def toggle_all(self, ids: Ints) -> None:
        """`set_alive` to the opposite, for distinct ids."""
        self.removed += 2 * int(self._alive[ids].sum()) - len(ids)
        self._alive[ids] ^= True

    def frozen(self) -> "Keys":
        """A copy that takes no new key. It shares the keys by id, which are only ever appended."""
        twin = copy(self)
        twin._alive = self.alive.copy()
        twin._own_index()
        return twin

    def renumbered(self, old_ids: Ints) -> "Keys":
        """Another thread may call this while keys are added, and keeps the GIL for only a slice at a time."""
        fresh = type(self)(self._to_arrow([]))
        fresh._append(len(old_ids))
        for first in range(0, len(old_ids), _OBJECTS_AT_ONCE):
            some = old_ids[first : first + _OBJECTS_AT_ONCE]
            fresh._keys[first : first + len(some)] = self._keys[some]
        fresh._alive[: fresh.count], fresh.removed = True, 0
        fresh._index_all(np.arange(fresh.count, dtype=np.int32))
        return fresh

    def _intern_new(self, column: Column) -> Ints:
        encoded = pc.dictionary_encode(column)
        encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
        first = self._append(len(encoded.dictionary))
        self._keys[first : self.count] = self._to_numpy(encoded.dictionary)
        self._index(np.arange(first, self.count, dtype=np.int32))
        return np.asarray(encoded.indices.to_numpy() + first)

    def _append(self, count: int) -> int:
        first = self.count
        if first + count > len(self._keys):
            capacity = with_headroom(first + count)
            self._keys, self._alive = grown(self._keys, capacity), grown(self._alive, capacity)
        self.count += count
        self.removed += count
        return first

    @abstractmethod
    def checked(self, key: Node, where: str = "") -> Node:
        """The key in its plain Python type. Raises if it cannot be a key of this graph."""

    @property
    @abstractmethod
    def distinct(self) -> int:
        """The number of different keys."""

    @abstractmethod
    def find_all(self, column: Column) -> Ints: ...
    @abstractmethod
    def _find(self, key: Node) -> int: ...
    @abstractmethod
    def _accepts(self, kind: pa.DataType) -> bool: ...
    @abstractmethod
    def _index_all(self, ids: Ints) -> None: ...
    @abstractmethod
    def _own_index(self) -> None: ...
    @abstractmethod
    def _index(self, ids: Ints) -> None: ...

    def _to_numpy(self, column: Column) -> np.ndarray:
        return np.asarray(column.to_numpy(zero_copy_only=False))

    def _to_arrow(self, keys: Any) -> pa.Array:
        return pa.array(keys, self.arrow_type)

    def _wrong_type(self, key: Node, where: str) -> InputError:
        kind = "NULL" if key is None else type(key).__name__
        return InputError(
            f"{key!r}{where} cannot be a node: it is {kind}, and this graph has {self.key_type} keys."
        )


class IntegerKeys(Keys):
    key_type = "integer"
    arrow_type = pa.int64()

    def id_of(self, key: Node) -> int:
        if type(key) is int and self._base <= key < self._end:
            node = self._window[key - self._base]
            if node != MISSING and (not self.removed or self._alive[node]):
                return node
        return super().id_of(key)

    def ends_of(self, u: Node, v: Node) -> tuple[int, int]:
        # Side by side, the two look-ups wait for memory together.
        base, window = self._base, self._window
        if type(u) is type(v) is int and base <= u < self._end and base <= v < self._end and not self.removed:
            source, target = window[u - base], window[v - base]
            if source != MISSING and target != MISSING:
                return source, target
        return self.id_of(u), self.id_of(v)

    def ids_of(self, keys: Iterable[Node], name: str) -> Ints:
        # A plain array needs no detour through Arrow, which takes as long as 10,000 look-ups.
        if type(keys) is np.ndarray and keys.ndim == 1 and keys.dtype.kind == "i":
            ids = np.empty(len(keys), np.int32)
            if keytable.find_all(self._table, keys, ids) and (not self.removed or self._alive[ids].all()):
                return ids
        return super().ids_of(keys, name)

    def checked(self, key: Node, where: str = "") -> int:
        if isinstance(key, bool) or not isinstance(key, int | np.integer):
            raise self._wrong_type(key, where)
        if not -(2**63) <= int(key) < 2**63:
            raise InputError(
                f"{key}{where} cannot be a node: integer keys have 64 bits. Use text keys for longer ones."
            )
        return int(key)

    @property
    def distinct(self) -> int:
        return len(self._indexed())

    def find_all(self, column: Column) -> Ints:
        ids = np.empty(len(column), np.int32)
        done = 0
        for chunk in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
            keytable.find_all(self._table, chunk.to_numpy(), ids[done:])
            done += len(chunk)
        return ids

    def _find(self, key: int) -> int:
        return keytable.find.unchecked(self._table, key)

    def _accepts(self, kind: pa.DataType) -> bool:
        return bool(pa.types.is_integer(kind))

    def _index_all(self, ids: Ints) -> None:
        self._table = keytable.new_table(self._keys, ids)
        self._window: Any = self._table.window.data
        self._base, self._end = self._table.base, self._table.base + len(self._window)

    def _index(self, ids: Ints) -> None:
        self._table.keys = self._keys
        if 2 * len(ids) > self.count or not keytable.insert_each(self._table, ids):
            self._index_all(np.concatenate([self._indexed(), ids]))

    def _own_index(self) -> None:
        self._table = table = copy(self._table)
        table.window, table.hashed = table.window.copy(), table.hashed.copy()
        self._window = table.window.data

    def _indexed(self) -> Ints:
        return np.concatenate([ids[ids != MISSING] for ids in (self._table.window, self._table.hashed)])


class TextKeys(Keys):
    key_type = "text"
    arrow_type = pa.large_string()

    def id_of(self, key: Node) -> int:
        node = self._ids.get(key) if type(key) is str else None
        if node is None or (self.removed and not self._alive[node]):
            return super().id_of(key)
        return node

    def checked(self, key: Node, where: str = "") -> Node:
        if not isinstance(key, str | uuid.UUID):
            raise self._wrong_type(key, where)
        try:
            return str(key).encode().decode() if isinstance(key, uuid.UUID) else str.encode(key).decode()
        except UnicodeError:
            raise InputError(f"{key!r}{where} cannot be a node: it is not valid Unicode.") from None

    @property
    def distinct(self) -> int:
        return len(self._ids)

    def find_all(self, column: Column) -> Ints:
        if len(column) <= self.count // 2:
            return np.fromiter(map(self._ids.get, self._to_numpy(column), repeat(MISSING)), np.int32)
        # Arrow must hash all our keys first, but then looks one up in a quarter of the time.
        ids = np.fromiter(self._ids.values(), np.int32, len(self._ids))
        places = pc.index_in(column, self.column_of(ids)).fill_null(len(ids))
        return np.append(ids, np.int32(MISSING))[places.to_numpy()]

    def _find(self, key: Node) -> int:
        return self._ids.get(key, MISSING)

    def _accepts(self, kind: pa.DataType) -> bool:
        return kind in (pa.string(), pa.large_string(), pa.string_view())

    def _index_all(self, ids: Ints) -> None:
        self._ids: dict[Node, int] = {}
        self._index(ids)

    def _index(self, ids: Ints) -> None:
        for first in range(0, len(ids), _OBJECTS_AT_ONCE):
            some = ids[first : first + _OBJECTS_AT_ONCE]
            self._ids.update(zip(self._keys[some].tolist(), some.tolist(), strict=True))

    def _own_index(self) -> None:
        self._ids = self._ids.copy()


class UuidKeys(TextKeys):
    """UUID objects to the user, and their text to Arrow and DuckDB."""

    key_type = "uuid"

    def checked(self, key: Node, where: str = "") -> uuid.UUID:
        try:
            return key if isinstance(key, uuid.UUID) else uuid.UUID(key)
        except (ValueError, TypeError, AttributeError):
            raise self._wrong_type(key, where) from None

    def _accepts(self, kind: pa.DataType) -> bool:
        return False

    def _to_numpy(self, column: Column) -> np.ndarray:
        return np.array([uuid.UUID(text or "0" * 32) for text in column.to_pylist()], object)

    def _to_arrow(self, keys: Any) -> pa.Array:
        return pa.array([str(key) for key in keys], self.arrow_type)


def new_keys(key_type: str, column: Column | None = None, alive: Bools | None = None) -> Keys:
    kind: Any = {"integer": IntegerKeys, "text": TextKeys, "uuid": UuidKeys}[key_type]
    return kind(pa.array([], kind.arrow_type) if column is None else column, alive)
