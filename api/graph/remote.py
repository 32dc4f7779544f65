"""The View of a graph that another process serves. Its reads are those of the registry, forwarded."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, NoReturn

import pyarrow as pa

from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.graph.batches import Batches
from reachdb.graph.edits import Edits
from reachdb.graph.view import View
from reachdb.live.selection import Where
from reachdb.live.views.definition import definition_in
from reachdb.queries.cycles import cycle_file
from reachdb.queries.exports import Parallel, networkx_graph
from reachdb.server.address import file_of, read_address
from reachdb.server.calls import CALLS, answer_in, check_options
from reachdb.server.client import Client, find_server
from reachdb.server.values import as_argument, from_argument
from reachdb.storage.catalog import DEFAULT_COLUMNS
from reachdb.storage.database import quote
from reachdb.storage.edge_table import Columns
from reachdb.storage.parquet import write_parquet

if TYPE_CHECKING:
    from networkx import DiGraph  # type: ignore[import-untyped, unused-ignore]

    from reachdb.drawing.result import Drawing


class _Link:
    """The way to one run of a server, which a graph shares with its views."""

    def __init__(self, path: str, client: Client) -> None:
        self.path, self._client, self._address_file = path, client, file_of(path)
        self._process = os.getpid()
        self._closed = False

    def ask(self, request: dict[str, Any]) -> Any:
        self._check()
        return answer_in(self._frames(request))

    def close(self) -> None:
        if not self._closed and self._process == os.getpid():
            self._client.close()
        self._closed = True

    def _frames(self, request: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        try:
            yield from self._client.frames(request)
        except StorageError:
            self._check()  # which may know the cause
            raise

    def _check(self) -> None:
        if self._closed:
            raise StorageError("The graph is closed.")
        if self._process != os.getpid():
            raise StorageError("A connection to a server does not survive a fork. Connect in this process.")
        # Another program may have the port by now, and must not get the token.
        if read_address(self._address_file) != self._client.address:
            raise StorageError(f"The server of {self.path} has stopped. Connect again.") from None


class Remote(View):
    """What `connect` returns in place of a locked file. It has Graph's other methods only to refuse them."""

    def __init__(self, link: _Link, steps: Sequence[dict[str, Any]] = ()) -> None:
        """`steps` are the options of each `view` and `as_of` that led here from the graph."""
        self._link, self._steps = link, steps
        self._closed = False

    def __repr__(self) -> str:
        try:
            size = "{nodes:,} nodes, {edges:,} edges".format(**self.stats())
        except ReachDBError as error:
            return f"<reachdb.View: {error}>"
        return f"<reachdb.View: {size}, served by another process>"

    def __contains__(self, n: object) -> bool:
        try:
            as_argument(n)
        except InputError:
            return False
        return bool(self._ask("__contains__", n))

    def draw(self, view: str = "graph", *nodes: Any, max_nodes: int = 25, **options: Any) -> "Drawing":
        return self._ask("draw", view, nodes, max_nodes, options)

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pa.Table:
        return self._ask("sql", query, parameters).read_all()

    def view(
        self,
        where: Where | str | None = None,
        *,
        weight: str | None = None,
        reverse: bool = False,
        undirected: bool = False,
        prefix: str | None = None,
    ) -> View:
        if prefix:
            _refusing("A view with a prefix")(self)
        return self._then({"where": where, "weight": weight, "reverse": reverse, "undirected": undirected})

    def as_of(self, when: Any, start: str, end: str) -> View:
        return self._then({"as_of": [when, start, end]})

    def to_networkx(self, *, parallel: Parallel = "min") -> "DiGraph":
        matrix, nodes = self.to_scipy(parallel=parallel)
        cells = matrix.tocoo()
        sources, targets = (map(nodes.__getitem__, ends.tolist()) for ends in cells.coords)
        return networkx_graph(nodes, sources, targets, cells.data.tolist())

    def write_cycles(
        self, path: str | os.PathLike[str], max_length: int, min_length: int = 1, **options: Any
    ) -> int:
        check_options({"client": options.pop("client", None)})
        file = cycle_file(path, self._link.path)
        cycles = self.cycle_batches(max_length, min_length, **options)
        return write_parquet(file, cycles.schema, cycles)

    @property
    def connection(self) -> NoReturn:
        _refusing("connection")(self)

    def is_directed(self) -> bool:
        return not any(step.get("undirected") for step in self._steps)

    def close(self) -> None:
        self._closed = True
        if not self._steps:
            self._link.close()

    def _then(self, step: dict[str, Any]) -> View:
        self._check_open()
        definition_in(step)
        # A copy, which the caller's later changes to a dict or a list leave alone.
        view = Remote(self._link, [*self._steps, from_argument(as_argument(step))])
        view._ask("identity")  # so that a bad condition or column raises now
        return view

    def _check_open(self) -> None:
        if self._closed and self._steps:
            raise StorageError("The view is closed.")

    def _ask(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        self._check_open()
        check_options(options)
        about = {"view": as_argument(self._steps)} if self._steps else {}
        return self._link.ask({"call": name, "arguments": as_argument((arguments, options))} | about)


def remote_view(database: Any, table: str, columns: Columns, prefix: str) -> View | None:
    """None if the file has no server."""
    path = os.path.expanduser(os.fsdecode(database))
    if not (client := find_server(path)):
        return None
    view = Remote(_Link(os.path.abspath(path), client))
    try:
        _check_served(path, view._ask("identity"), table, columns, prefix)
    except BaseException:
        view.close()
        raise
    return view


def _check_served(path: str, identity: Any, table: str, columns: Columns, prefix: str) -> None:
    title, served, own_prefix = identity
    server = f"Another process has {path} open, and serves"
    if quote(table).lower() != title.lower():
        raise InputError(f"{server} the graph of table {title}, not {quote(table)}.")
    if columns != DEFAULT_COLUMNS and str(list(columns)).lower() != str(list(served)).lower():
        names = ", ".join(quote(name) for name in served if name)
        raise InputError(f"{server} the graph of the columns {names}. It cannot answer for others.")
    if prefix and prefix.lower() != own_prefix.lower():
        raise InputError(f"{server} its SQL functions with the prefix {own_prefix!r}, not {prefix!r}.")


def _forwarding(name: str) -> Callable[..., Any]:
    @wraps(getattr(View, name))
    def forward(self: Remote, /, *arguments: Any, **options: Any) -> Any:
        return self._ask(name, *arguments, **options)

    return forward


def _refusing(name: str) -> Callable[..., NoReturn]:
    def refuse(self: Remote, /, *_: object, **__: object) -> NoReturn:
        raise StorageError(
            f"{name} needs the database itself, but this view reads {self._link.path} through the server of "
            "another process. Use it in that process, or close the graph there and connect again."
        )

    return refuse


for _name in CALLS - vars(Remote).keys():
    setattr(Remote, _name, _forwarding(_name))
for _name in {*dir(View), *vars(Edits), *vars(Batches), "publish", "serve"} - {
    *vars(Remote),
    "is_multigraph",
}:
    if not _name.startswith("_"):
        setattr(Remote, _name, _refusing(_name))
