"""The watches of one graph or view: it finds the steps of those that a commit concerns.

It reads the replica's log at the commit, so an edit costs nothing more. Only the present state of what was written
counts, so an undo needs nothing special, and all is net of the transaction.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from reachdb.engine.arrays import Ints, packed, unpacked
from reachdb.engine.standing.rings import Walker
from reachdb.errors import InputError, NodeNotFoundError, ReachDBError
from reachdb.live.follower import Follower
from reachdb.live.state import GraphState
from reachdb.model.keys import Keys, Node
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.settings import settings
from reachdb.standing.anchors import Anchors, ByNode
from reachdb.standing.answers import Answer, Listed, Step, Subscription, Undefined, compared
from reachdb.standing.delta import Rows
from reachdb.standing.question import Items, Question
from reachdb.standing.rings import Rings
from reachdb.standing.trees import Forest, TreeAnswer, fits_a_tree


def answer_to(question: Question, state: GraphState, old: Items) -> tuple[Answer, Rows]:
    """A fresh one, and how it differs from the old."""
    try:
        replica = state.replica
        items = question.ask(state)
        fits_rings = _keep_times(question, state) and question.given.get("through") is None
    except ReachDBError as error:
        return Undefined(error), compared(question, old, {})
    rows = compared(question, old, items) if old else ([question.row(*item) for item in items.items()], [])
    if fits_a_tree(question, replica.network):
        return TreeAnswer(question, replica, items), rows
    if question.kind.shape == "cycles" and fits_rings:
        with suppress(InputError):  # for a time that is too large, on a row that the query did not need
            return Rings(question, state, items), rows
    return Listed(question, items), rows


def _keep_times(question: Question, state: GraphState) -> bool:
    """Have a new time make a new row from now on. False for a generated column, or one of the edge's own."""
    if (time := question.given.get("time")) is None:
        return True
    column = state.table_column(time)
    return not state.table.role_of(column) and state.column(time) is state.replica.columns.get(column.name)


class Watchlist(Follower):
    follows_writes = False

    def __init__(self, state: GraphState, on_close: Callable[["Watchlist"], None]) -> None:
        self.state, self._on_close = state, on_close
        self.subscriptions: dict[Subscription, list[Callable[[], None]]] = {}  # with what unfiles each

        # Each is filed by what can change its answer.
        self._named = ByNode()
        self._forests: dict[tuple[bool, bool], Forest] = {}  # by direction, and whether weights count
        self._starts, self._ends = Anchors(forward=True), Anchors(forward=False)
        self._roots = Anchors(forward=True)  # of weighted trees, which no negative weight may enter
        self._rings: dict[Subscription, Rings] = {}
        self._walker = Walker()
        self._restless: set[Subscription] = set()  # any commit may

        self._is_reset = False  # since the answers were last found, so that all must be asked again
        self._replica: Replica | None = None  # from which the steps of the open transaction were found
        self._has_committed = False
        self._remember(state.replica)

    def add(self, subscription: Subscription) -> None:
        self._file(subscription, self.state.replica)
        self._columns |= self.state.replica.columns

    def remove(self, subscription: Subscription) -> None:
        subscription.closed = True
        self._unfile(subscription)
        self.subscriptions.pop(subscription, None)

    # As a follower

    def reset(self) -> None:
        self._is_reset = True

    def ended(self) -> None:
        if self._rings and not (self._has_committed or self._is_reset):
            self._is_reset = True  # unless all goes well
            with suppress(ReachDBError), self.state.lock.engine:
                rows = self.state.replica.since(self.state.committed_mark).written_rows()
                for rings in self._rings.values() if len(rows) else ():
                    rings.renew_witnesses(self.state, rows)
                self._is_reset = False
        self._has_committed = False
        self._replica = None

    def close(self) -> None:
        self._on_close(self)

    # A commit

    def steps(self) -> list[Step]:
        try:
            replica = self._replica = self.state.replica
        except ReachDBError as error:  # of a view that does not fit its table at the moment
            self._is_reset, undefined = True, Undefined(error)
            return [
                self._replacing(one, undefined, compared(one.question, one.answer.items(), {}))
                for one in self.subscriptions
            ]
        if self._is_reset:
            return [self._asking_again(one, replica) for one in self.subscriptions]
        again = set(self._restless)
        change = replica.since(self.state.committed_mark)
        if self._named.watches and (nodes := change.written_nodes()):
            for node in self._named.watches.keys() & replica.keys.keys_of(nodes):
                again |= self._named.watches[node]
        for name, values in self._columns.items():
            if replica.columns.get(name) is not values:
                again.update(one for one in self.subscriptions if one.question.kind.shape == "cycles")
        steps = self._repairs(replica, rows, again) if len(rows := change.written_rows()) else []
        return steps + [self._asking_again(one, replica) for one in again]

    def committed(self) -> None:
        """All of its steps have been taken."""
        if self._replica:
            self._is_reset, self._has_committed = False, True
            self._remember(self._replica)

    def _remember(self, replica: Replica) -> None:
        self._keys, self._edits = replica.keys, replica.network.edits
        self._columns: dict[str, ColumnValues] = dict(replica.columns)

    def _repairs(self, replica: Replica, rows: Ints, again: set[Subscription]) -> list[Step]:
        """The steps of the answers that can be repaired. The others that are concerned are added to `again`."""
        steps = (
            self._repairs_from_nodes(replica, rows, again)
            if len(self._rings) < len(self.subscriptions)
            else []
        )
        if self._rings and len(rows) > settings.rows_worth_a_listing:
            rows = np.unique(rows)
            if len(rows) > max(settings.rows_worth_a_listing, replica.network.graph.edges.rows // 4):
                again.update(self._rings)
        for subscription, rings in self._rings.items():
            try:
                if subscription not in again and (
                    step := rings.step(subscription, self.state, rows, self._walker)
                ):
                    steps.append(step)
            except InputError:  # a time is too large
                again.add(subscription)
        return steps

    def _repairs_from_nodes(self, replica: Replica, rows: Ints, again: set[Subscription]) -> list[Step]:
        network, store = replica.network, replica.rows
        sources, targets = store.source[rows], store.target[rows]
        if len(rows) > 1:
            pairs = np.sort(packed(sources, targets))
            sources, targets = unpacked(pairs[np.diff(pairs, prepend=-1) > 0])
        same_edges = replica.keys is self._keys and network.edits == self._edits
        if self._starts.watches or self._ends.watches:
            again.update(
                one
                for one in self._anchored(replica, sources, targets)
                if one.question.is_weighted or not same_edges
            )
        if self._roots.watches and network.graph.edges.negative_pairs:
            again |= self._roots.concerned(replica, np.unique(sources))

        steps: list[Step] = []
        for (_, weighted), forest in self._forests.items():
            if weighted or not same_edges:
                forest.follow_ids(replica.keys, network)
                again |= forest.lost
                steps += forest.steps(network, sources, targets, again)
        return steps

    def _anchored(self, replica: Replica, sources: Ints, targets: Ints) -> list[Subscription]:
        starting = self._starts.concerned(replica, np.unique(sources))
        ending = self._ends.concerned(replica, np.unique(targets))
        return [
            one
            for one in starting | ending
            if (one in starting or not one.question.starts) and (one in ending or not one.question.ends)
        ]

    def _asking_again(self, subscription: Subscription, replica: Replica) -> Step:
        replica.network.counters["watches_asked_again"] += 1
        return self._replacing(
            subscription, *answer_to(subscription.question, self.state, subscription.answer.items())
        )

    def _replacing(self, subscription: Subscription, answer: Answer, rows: Rows) -> Step:
        take = partial(self._replace, subscription, answer)
        size = len(rows[0]) + len(rows[1])
        if size or type(answer.error) is not type(subscription.answer.error):
            return Step(subscription, take, lambda: rows, size, answer.error)
        return Step(subscription, take)

    def _replace(self, subscription: Subscription, answer: Answer) -> None:
        old, subscription.answer = subscription.answer, answer
        if self._replica and (self._is_reset or not type(old) is type(answer) is Listed):
            self._unfile(subscription)
            self._file(subscription, self._replica)

    # Filing

    def _file(self, subscription: Subscription, replica: Replica) -> None:
        question, answer, keys = subscription.question, subscription.answer, replica.keys
        undo = self.subscriptions[subscription] = []

        def under(listing: ByNode, nodes: list[Node]) -> None:
            nodes = _as_keys(keys, nodes)
            undo.append(partial(listing.discard, subscription, nodes))
            listing.add(subscription, nodes)

        under(self._named, question.nodes)
        time = question.given.get("time")
        if isinstance(answer.error, NodeNotFoundError):
            return
        if isinstance(answer, TreeAnswer):
            way = answer.tree.forward, answer.tree.weighted
            forest = self._forests.get(way) or self._forests.setdefault(way, Forest(way[0], keys))
            undo.append(partial(forest.discard, subscription))
            forest.add(subscription, answer, replica.network)
            under(self._roots, question.starts if answer.tree.weighted else [])
        elif question.kind.shape == "cycles" and (
            answer.error
            or (time and self.state.table_column(time).name not in replica.columns)
            or not (question.starts or isinstance(answer, Rings))
        ):
            undo.append(partial(self._restless.discard, subscription))
            self._restless.add(subscription)
        elif isinstance(answer, Rings):
            undo.append(partial(self._rings.__delitem__, subscription))
            self._rings[subscription] = answer
        else:
            under(self._starts, question.starts)
            under(self._ends, question.ends)

    def _unfile(self, subscription: Subscription) -> None:
        undo = self.subscriptions.get(subscription, [])
        while undo:
            undo.pop()()


def _as_keys(keys: Keys, nodes: list[Node]) -> list[Node]:
    """Without those that the graph could hold only with keys of another type, which would reset it."""
    found = []
    for node in nodes:
        with suppress(InputError):
            found.append(keys.checked(node))
    return found
