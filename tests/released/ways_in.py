"""A call through each public way in: Python, SQL, the command line and the server. Each answers in JSON."""

import json
import shlex
from collections.abc import Iterable, Mapping, Set
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from click.testing import CliRunner
from pyarrow import flight

import reachdb
from reachdb.cli import reachdb as commands

# Source, target, weight and day. No two paths tie, so each answer is the only right one.
GRAPHS = {
    "cyclic": "a,b,.6,1 a,c,.3,2 a,f,.9,3 b,d,.7,1 b,e,.25,2 d,b,.1,9 d,f,.55,4 c,h,.8,1 h,i,.4,2 i,c,.2,4 "
    "h,d,.15,5 i,g,.65,6",
    "acyclic": "a,b,1,1 a,c,2,1 a,e,9,1 b,d,3,1 c,d,5,1 d,e,.5,1",
}


class Samples(NamedTuple):
    folder: Path
    graphs: dict  # open and served, beside closed copies NAME.duckdb for the commands


@contextmanager
def samples(folder):
    with ExitStack() as stack:
        graphs = {}
        for name, rows in GRAPHS.items():
            (folder / f"{name}.csv").write_text("\n".join(["source,target,weight,day", *rows.split()]))
            with reachdb.connect(folder / f"{name}.duckdb") as graph:
                graph.load(folder / f"{name}.csv")
            served = folder / f"served-{name}.duckdb"
            served.write_bytes((folder / f"{name}.duckdb").read_bytes())
            graphs[name] = stack.enter_context(reachdb.connect(served))
            graphs[name].serve()
        yield Samples(folder, graphs)


def plain(value):
    """As JSON, with the kind of each container, and without the last digits, which the order of sums decides."""
    if isinstance(value, pa.RecordBatchReader):
        return {"stream": plain(value.read_all())}
    if isinstance(value, pa.Table):
        columns = [f"{field.name} {_type_name(field.type)}" for field in value.schema]
        return {"columns": columns, "rows": [plain(list(row.values())) for row in value.to_pylist()]}
    if isinstance(value, reachdb.LookThroughPath):
        return plain([value.nodes, value.weight, [list(step) for step in value.steps]])
    if isinstance(value, np.ndarray):
        return {"array": plain(value.tolist())}
    if isinstance(value, Mapping):
        return {"dict": [plain(list(item)) for item in value.items()]}
    if isinstance(value, Set):
        return {"set": sorted(value)}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return f"{value:.9g}"
    if value is None or isinstance(value, int | str):
        return value
    return {"iterator": plain(list(value))} if isinstance(value, Iterable) else str(value)


def _type_name(kind):
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return _type_name(kind.value_type) + "[]"
    return str(kind).removeprefix("large_")


def _unordered(answer):
    if isinstance(answer, list):
        return sorted(answer, key=json.dumps)
    return {name: part if name == "columns" else _unordered(part) for name, part in answer.items()}


def _error(error):
    return {"error": next(kind.__name__ for kind in type(error).__mro__ if kind.__name__ in reachdb.__all__)}


class Python(NamedTuple):
    expression: str
    graph: str = "cyclic"
    ordered: bool = True

    def __str__(self):
        return f"{self.graph}: {self.expression}"

    def answer(self, samples):
        try:
            answer = plain(eval(self.expression, {"g": samples.graphs[self.graph], "folder": samples.folder}))
        except reachdb.ReachDBError as error:
            return _error(error)
        return answer if self.ordered else _unordered(answer)


class Sql(NamedTuple):
    query: str
    graph: str = "cyclic"

    def __str__(self):
        return f"{self.graph}: {self.query}"

    def answer(self, samples):
        try:
            return _unordered(plain(samples.graphs[self.graph].sql(self.query)))
        except reachdb.ReachDBError as error:
            return _error(error)


class Load(NamedTuple):
    """A file and the options that it needs, for `load` or `add_edges`."""

    content: bytes
    options: dict
    by: str = "load"

    def __str__(self):
        return f"{self.by} {self.options}"

    def answer(self, samples):
        file = samples.folder / "input.txt"
        file.write_bytes(self.content)
        with reachdb.connect() as graph:
            getattr(graph, self.by)(file, **self.options)
            return _unordered(plain(graph.sql("FROM edges")))


class Command(NamedTuple):
    line: str

    def __str__(self):
        return f"reachdb {self.line}"

    def answer(self, samples):
        with chdir(samples.folder):
            result = CliRunner().invoke(commands, shlex.split(self.line), catch_exceptions=False)
        header, *rows = result.stdout.splitlines() or [""]
        rows = [[_cell(cell) for cell in row.split(",")] for row in rows]
        return {"exit": result.exit_code, "header": header, "rows": rows}


def _cell(text):
    try:
        return plain(float(text))
    except ValueError:
        return text


def ask(database, ticket, token=None):
    """As any Flight client would: with the port and the token from the file beside the database."""
    address = json.loads(Path(f"{database}.server").read_text())
    headers = [(b"authorization", f"Bearer {token or address['token']}".encode())]
    location = f"grpc://127.0.0.1:{address['port']}"
    with flight.FlightClient(location, generic_options=[("grpc.enable_http_proxy", 0)]) as client:
        options = flight.FlightCallOptions(headers=headers, timeout=300)
        return client.do_get(flight.Ticket(json.dumps(ticket)), options).read_all()


class Report(NamedTuple):
    name: str
    arguments: dict
    graph: str = "cyclic"
    ordered: bool = True

    def __str__(self):
        return f"{self.graph}: report {self.name} {self.arguments}"

    def answer(self, samples):
        ticket = {"report": self.name, "arguments": self.arguments}
        try:
            answer = plain(ask(samples.folder / f"served-{self.graph}.duckdb", ticket))
        except flight.FlightServerError as error:
            return {"error": error.extra_info.decode().partition("\n")[0]}
        return answer if self.ordered else _unordered(answer)
