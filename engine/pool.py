"""One `index_memory` for a graph and its views.

Invariant: the arenas and hierarchies of all members together fit the total. A member's `limit` is whatever the
others leave, and is worked out again before it grows. Members may be in use on other threads, so only the limit of
another is ever written, unless its lock can be had without waiting.
"""

import threading
import weakref
from typing import Any, Protocol

from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.engine.index import arena
from reachdb.engine.index.model import IndexedGraph


class Member(Protocol):
    graph: IndexedGraph
    hierarchy: Keeper
    pool: "Pool | None"


class Pool:
    def __init__(self, total: int) -> None:
        self._total = total
        self._members = weakref.WeakKeyDictionary[Member, Any]()
        self._lock = threading.RLock()

    def join(self, member: Member, lock: Any) -> None:
        """`lock` is the one under which it is used."""
        with self._lock:
            self._members[member], member.pool = lock, self
            member.hierarchy.resized = self.share_out
            weakref.finalize(member, self.share_out).atexit = False
            self._share(member, len(member.graph.closures.arena))

    def replace(self, former: Member, member: Member) -> None:
        with self._lock:
            if lock := self._members.pop(former, None):
                self.join(member, lock)

    def leave(self, member: Member) -> None:
        with self._lock:
            self._members.pop(member, None)
            self.share_out()

    def make_room(self, member: Member) -> bool:
        """`arena.make_room`, within what the others leave or can spare."""
        with self._lock:
            closures = member.graph.closures
            self._share(member, 2 * (closures.used + closures.wanted))
            made = arena.make_room(closures)
            self.share_out()
            return made

    def share_out(self) -> None:
        """Let each member have what it has, and all that is free."""
        with self._lock:
            free = max(self._free(), 0)
            for closures in (member.graph.closures for member in list(self._members)):
                arena.set_limit(closures, len(closures.arena) + free)

    def _free(self) -> int:
        return self._total - sum(
            len(one.graph.closures.arena) + one.hierarchy.bytes for one in list(self._members)
        )

    def _share(self, member: Member, wanted: int) -> None:
        closures = member.graph.closures
        for other, lock in list(self._members.items()):
            if (
                other is not member
                and len(closures.arena) + self._free() < wanted
                and lock.acquire(blocking=False)
            ):
                try:
                    arena.trim(other.graph.closures)
                finally:
                    lock.release()
        arena.set_limit(closures, max(len(closures.arena) + self._free(), closures.used))
        self.share_out()
