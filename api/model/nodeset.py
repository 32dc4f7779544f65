"""A set of nodes on a roaring bitmap."""

import operator
from collections.abc import Callable, Iterable, Iterator, Set
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from pyroaring import BitMap

from reachdb.engine.arrays import Ints
from reachdb.engine.network import as_bitmap, as_ids
from reachdb.model.keys import Keys, Node, new_keys

_SHOWN = 10
_FEW = 8
_KEYS_AT_ONCE = 65536
_SETS_AT_ONCE = 4096


def _on_bitmaps(operation: Callable[[BitMap, BitMap], Any]) -> Callable[["NodeSet", Any], Any]:
    """Run a set operator on the bitmaps if both are NodeSets with one type of key, and else on the keys."""
    on_keys = getattr(Set, f"__{operation.__name__.rstrip('_')}__")

    def method(self: "NodeSet", other: Any) -> Any:
        if not (isinstance(other, NodeSet) and type(other._keys) is type(self._keys)):
            return on_keys(self, other)
        ours, theirs, keys = self._in_common_ids(other)
        result = operation(ours, theirs)
        return NodeSet(result, keys) if isinstance(result, BitMap) else result

    return method


class NodeSet(Set[Node]):
    """An unchanging set of nodes. Its size, membership and set operators never list them.

    It keeps the answer as it was when asked, whatever happens to the graph later. An operator with
    an ordinary set gives a frozenset. Only a Graph makes NodeSets.
    """

    __slots__ = ("_held", "_keys")

    def __init__(self, ids: BitMap | tuple[int, ...], keys: Keys) -> None:
        self._held: BitMap | tuple[int, ...] | int = ids
        self._keys = keys

    @property
    def _ids(self) -> BitMap | tuple[int, ...]:
        return (self._held,) if isinstance(self._held, int) else self._held

    def __len__(self) -> int:
        return 1 if isinstance(self._held, int) else len(self._held)

    def __contains__(self, key: object) -> bool:
        node = self._keys.find(key)
        return node >= 0 and node in self._ids

    def __iter__(self) -> Iterator[Node]:
        if len(self._ids) <= _FEW:
            return map(self._keys.key_of, self._ids)
        ids = as_ids(self._bitmap)
        parts = (ids[start : start + _KEYS_AT_ONCE] for start in range(0, len(ids), _KEYS_AT_ONCE))
        return chain.from_iterable(map(self._keys.keys_of, parts))

    def __repr__(self) -> str:
        more = f", ... {len(self) - _SHOWN:,} more" if len(self) > _SHOWN else ""
        return f"NodeSet({{{', '.join(map(repr, islice(self, _SHOWN)))}{more}}})"

    def __reduce__(self) -> tuple[Any, ...]:
        return frozenset, (list(self),)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def to_arrow(self) -> pa.Array:
        """The nodes as an Arrow array, in no particular order."""
        return self._keys.column_of(as_ids(self._bitmap))

    def isdisjoint(self, other: Iterable[Any]) -> bool:
        """Whether the two have no node in common."""
        return not self & other if isinstance(other, NodeSet) else super().isdisjoint(other)

    @property
    def _bitmap(self) -> BitMap:
        return self._ids if isinstance(self._ids, BitMap) else BitMap(self._ids)

    def _in_common_ids(self, other: "NodeSet") -> tuple[BitMap, BitMap, Keys]:
        if other._keys is self._keys:
            return self._bitmap, other._bitmap, self._keys
        # They are of two graphs, or the nodes were numbered anew between them.
        keys = self._keys.renumbered(as_ids(self._bitmap))
        theirs = as_bitmap(keys.intern(other.to_arrow())) if other else BitMap()
        return BitMap(range(len(self))), theirs, keys

    @classmethod
    def _from_iterable(cls, keys: Iterable[Node]) -> frozenset[Node]:
        return frozenset(keys)

    __and__ = _on_bitmaps(operator.and_)
    __or__ = _on_bitmaps(operator.or_)
    __sub__ = _on_bitmaps(operator.sub)
    __xor__ = _on_bitmaps(operator.xor)
    __eq__ = _on_bitmaps(operator.eq)
    __le__ = _on_bitmaps(operator.le)
    __lt__ = _on_bitmaps(operator.lt)
    __ge__ = _on_bitmaps(operator.ge)
    __gt__ = _on_bitmaps(operator.gt)


def node_sets(ids: Ints, bounds: Ints, keys: Keys) -> Iterator[NodeSet]:
    """A NodeSet for each `ids[bounds[i] : bounds[i + 1]]`, made as they are read."""
    for first in range(0, len(bounds) - 1, _SETS_AT_ONCE):
        ends = bounds[first : first + _SETS_AT_ONCE + 1]
        members: list[Any] = ids[ends[:-1]].tolist()
        for place in np.flatnonzero(np.diff(ends) > 1).tolist():
            members[place] = _as_held(ids[ends[place] : ends[place + 1]])
        for held in members:
            nodes = object.__new__(NodeSet)  # calling the class would double the time of a long list
            nodes._held, nodes._keys = held, keys
            yield nodes


def packed(sets: list[NodeSet]) -> tuple[str, pa.Table, list[int]]:
    """Sets of one answer, without their graph: the type of their keys, those end to end, and their bounds."""
    keys = sets[0]._keys
    bounds = np.cumsum([0, *map(len, sets)]).tolist()
    ids = np.concatenate([one._ids if isinstance(one._ids, tuple) else as_ids(one._ids) for one in sets])
    return keys.key_type, pa.table({"node": keys.column_of(ids.astype(np.int32))}), bounds


def unpacked(key_type: str, nodes: pa.Table, bounds: list[int]) -> list[NodeSet]:
    keys = new_keys(key_type)
    ids = keys.intern(nodes["node"].combine_chunks())
    return [NodeSet(_as_held(ids[start:stop]), keys) for start, stop in pairwise(bounds)]


def _as_held(ids: Ints) -> BitMap | tuple[int, ...]:
    """Most components are tiny, and a bitmap is slow to make."""
    return tuple(ids.tolist()) if len(ids) <= _FEW else as_bitmap(ids)
