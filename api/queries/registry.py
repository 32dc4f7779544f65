"""Queries as data. Each is declared once, by `@query` on its method.

Its SQL function, its report (the form in which a server answers it), its command and its entry in the manual
follow from that. docs/contributing.md walks through one. The command line imports this module, so it stays light.
"""

import inspect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

Kind = Literal[
    "node",
    "nodes",  # a list, or one node
    "sources",  # a list, which a command can also read from a file, or fill with all nodes
    "through",  # a node, an edge or a row. A report takes the last two as NAME_edge and NAME_row
    "edge",
    "row",  # a list of COLUMN=VALUE
    "flag",
    "number",
    "whole",
    "text",
    "span",  # a duration or a number, as suits the column that the option `time` names
]

NODE_SET = "node KEY"  # the columns of a NodeSet. Its command sorts them, and has --count
EDGE_COLUMNS = "*"  # stands for all columns of the edge table


class Parameter(NamedTuple):
    """On the command line, one with `help` is a flag, and one without is an argument."""

    kind: Kind
    help: str = ""
    alias: str = ""  # its name in reports and commands, where that is not Python's
    negated: bool = False  # the alias says the opposite
    flag: str = ""  # as click takes it, where it does not follow from the name
    metavar: str = ""
    least: int = 0  # of a whole number on the command line
    choices: tuple[str, ...] = ()
    # These come from the signature.
    name: str = ""
    required: bool = False
    default: Any = None

    @property
    def outer_name(self) -> str:
        return self.alias or self.name


_TOP = Parameter("whole", "Only the first N rows.", name="top")


class Table(NamedTuple):
    """An answer of rows: a NodeSet, a dict for two columns, an Arrow table or stream, or an iterable of rows.

    Columns are matched by position. A row is a tuple, or a bare value if there is one column.
    """

    columns: str  # as in SQL. The types are KEY, BOOLEAN, INTEGER, BIGINT, HUGEINT, DOUBLE, VARCHAR and lists
    help: str
    sql: str = ""  # the name of its function; by default that of the method
    command: str = ""  # likewise. A report that is written by hand under this name answers in its place
    answer: Callable[..., Any] | None = None  # in place of a method whose shape differs; runs under the lock
    lazy: bool = False  # most of the work needs no lock, as where rows are found as they are read


class Scalar(NamedTuple):
    """An answer of one value. In SQL, NoPathError makes it NULL."""

    type: str
    help: str
    sql: str = ""
    command: str = ""
    answer: Callable[..., Any] | None = None
    # Many answers at once, as a list or an Arrow array, from the graph and an array of ids for each argument.
    # Its keyword-only parameters are the options that it knows. With any other, SQL goes row by row.
    batch: Callable[..., Any] | None = None


class Query(NamedTuple):
    name: str  # of the method
    result: Table | Scalar
    parameters: dict[str, Parameter]

    @property
    def sql(self) -> str:
        return self.result.sql or self.name

    @property
    def command(self) -> str:
        return self.result.command or self.name.replace("_", "-")

    @property
    def options(self) -> dict[str, Parameter]:
        return {name: one for name, one in self.parameters.items() if not one.required}

    @property
    def sql_parameters(self) -> dict[str, Parameter]:
        """Arguments first. A table function makes all its rows before any LIMIT, so a lazy one takes `top`."""
        arguments = {name: one for name, one in self.parameters.items() if one.required}
        lazy = isinstance(self.result, Table) and self.result.lazy and "top" not in self.parameters
        return arguments | self.options | ({"top": _TOP} if lazy else {})

    @property
    def columns(self) -> dict[str, str]:
        """The type of each, by name."""
        if isinstance(self.result, Scalar):
            return {self.name: self.result.type}
        pairs = (column.strip().partition(" ") for column in self.result.columns.split(","))
        return {name: kind for name, _, kind in pairs}

    def ask(self, graph: Any, given: dict[str, Any]) -> Any:
        """The answer of a `Context`, in the declared shape."""
        if self.result.answer is None:
            return getattr(graph, self.name)(**given)
        with graph.state.lock.held(), graph.state.lock.engine:
            return self.result.answer(graph, **given)


QUERIES: dict[str, Query] = {}  # complete once `reachdb.queries.context` is imported


def query(result: Table | Scalar, /, **parameters: Parameter) -> Callable[[Function], Function]:
    """Declare a method, which stays as it is. A parameter that is left out here is for Python alone."""

    def declare(method: Function) -> Function:
        QUERIES[method.__name__] = Query(method.__name__, result, bound(method, parameters))
        return method

    return declare


def bound(function: Callable[..., Any], parameters: dict[str, Parameter]) -> dict[str, Parameter]:
    """With the function's defaults. One that goes to its `**options` keeps the default that it has."""
    _, *taken = inspect.signature(function).parameters.values()
    defaults = {one.name: one.default for one in taken if one.kind is not one.VAR_KEYWORD}
    strangers = parameters.keys() - defaults.keys() if len(defaults) == len(taken) else set()
    required = {name for name, default in defaults.items() if default is inspect.Parameter.empty}
    if wrong := strangers | (required - parameters.keys()):
        raise TypeError(f"{function.__name__} and its declaration disagree about {min(wrong)}.")
    return {
        name: one._replace(name=name, required=True)
        if name in required
        else one._replace(name=name, default=defaults.get(name, one.default))
        for name, one in parameters.items()
    }


NODE = Parameter("node", alias="node")
SOURCE = Parameter("node", alias="source")
TARGET = Parameter("node", alias="target")
SOURCES = Parameter("sources")
WEIGHTED = Parameter("flag", "Count edges instead of adding weights.", alias="hops", negated=True)
