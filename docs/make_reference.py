"""Write the reference pages and the command line's copy of the declarations. A test fails until you do."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import reachdb
from reachdb.queries.context import Queries
from reachdb.queries.registry import QUERIES, Parameter, Query, Scalar
from reachdb.reports.running import reports

ROOT = Path(__file__).parents[1]
INTRODUCTION = """# Python reference

<!-- Written by make_reference.py from the docstrings. -->

What is on this page is public and stays compatible. Every submodule of `reachdb`, and every name with a leading
underscore, is internal. `help(g.distance)` and its like add an example to each method."""

QUERIES_INTRODUCTION = """# Queries in SQL and on the command line

<!-- Written by make_reference.py from the declarations. -->

Each query has a [Python method](reference.md), a [SQL function](sql.md) and a [command](cli.md). `KEY` is the type of
the graph's keys. Several queries may share a command, whose flags then choose among them."""

# By the class that brings the methods to Graph. A topic of queries has its title as its docstring.
SECTIONS = {
    "Graph": "The graph",
    "Batches": "Loading, and many changes at once",
    "Edits": "Single changes and transactions",
    **{topic.__name__: topic.__doc__ for topic in Queries.__bases__},
    "Watching": "Standing queries",
    "View": "Views, SQL and pictures",
    "Inspection": "Size and health",
}


def prose(thing: Any) -> str:
    """A docstring without its examples, as one line."""
    return " ".join(re.split(r"\n\s*>>>", thing.__doc__ or "")[0].split())


def entry(name: str, member: Any) -> str:
    if inspect.isfunction(member):
        parameters = inspect.signature(member).parameters.values()
        bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
        name += str(inspect.Signature(bare))
    return f"**`{name}`**  \n{prose(member)}"


def members(kind: type, prefix: str) -> list[str]:
    own = vars(kind).items()
    return [
        entry(prefix + name, member)
        for name, member in own
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
    ]


def paragraphs() -> Iterator[str]:
    yield from (INTRODUCTION, "## Opening", entry("reachdb.connect", reachdb.connect))
    parts = {part.__name__: methods for part in reachdb.Graph.__mro__ if (methods := members(part, "g."))}
    for name in sorted(parts, key=list(SECTIONS).index):
        yield from (f"## {SECTIONS[name]}", *parts[name])
    classes = [kind for name in reachdb.__all__ if inspect.isclass(kind := getattr(reachdb, name))]
    errors = [kind for kind in classes if issubclass(kind, Exception)]
    yield from ("## Progress", entry("reachdb.on_progress", reachdb.on_progress), "## Results")
    for kind in classes:
        if kind not in (*errors, reachdb.Graph, reachdb.View):
            yield from (entry(kind.__name__, kind), *members(kind, f"{kind.__name__}."))
    yield "## Errors"
    rows = (
        f"| `{kind.__name__}` | {', '.join(f'`{base.__name__}`' for base in kind.__bases__)} | {prose(kind)} |"
        for kind in sorted(errors, key=lambda kind: kind is not reachdb.ReachDBError)
    )
    yield "\n".join(["| Error | Is a | Meaning |", "|---|---|---|", *rows])


def signature(query: Query) -> str:
    return f"{query.sql}({', '.join(name for name, one in query.parameters.items() if one.required)})"


def query_paragraphs() -> Iterator[str]:
    from reachdb import cli  # which reads what `declared` has written
    from reachdb.cli.reading import COMMAND_OF

    yield QUERIES_INTRODUCTION
    for topic in Queries.__bases__:
        rows = []
        for query in (QUERIES[name] for name in vars(topic) if name in QUERIES):
            options = ", ".join(f"`{name}`" for name, one in query.sql_parameters.items() if not one.required)
            cells = [
                f"`{signature(query)}`",
                f"`{query.result[0]}`",
                options,
                f"`{COMMAND_OF[query.command]}`",
            ]
            rows.append(f"| {' | '.join(cells)} | {query.result.help.splitlines()[0]} |")
        if rows:
            yield f"## {topic.__doc__}"
            yield "\n".join(["| Function | Result | Options | Command | Meaning |", "|---" * 5 + "|", *rows])
    yield "## The flags of these commands"
    top = click.Context(
        cli.reachdb, **cli.reachdb.context_settings
    )  # a command keeps the first help flags it gets
    shared = {one.name for one in cli.reachdb.commands["info"].params}
    for name in sorted({COMMAND_OF[query.command] for query in QUERIES.values()}):
        command = cli.reachdb.commands[name]
        usage = " ".join(command.collect_usage_pieces(click.Context(command, top))[1:])
        flags = [one for one in command.params if isinstance(one, click.Option) and one.name not in shared]
        lines = [f"- `{'`, `'.join(one.opts + one.secondary_opts)}`: {one.help}" for one in flags]
        yield "\n".join([f"**`reachdb {name} {usage}`**", *lines])


def declared() -> str:
    """JSON with a line for each entry, so that changes to different queries merge."""

    def fields(one: Parameter) -> dict[str, Any]:
        return {
            name: value for name, value in one._asdict().items() if value != one._field_defaults.get(name)
        }

    def functions(scalar: bool) -> dict[str, str]:
        return {
            one.sql: signature(one) for one in QUERIES.values() if isinstance(one.result, Scalar) == scalar
        }

    described = {
        name: {"help": one.help, "parameters": list(map(fields, one.parameters))}
        for name, one in reports().items()
    }
    parts: dict[str, dict[str, Any]] = {
        "reports": described,
        "values": functions(True),
        "tables": functions(False),
    }
    lines = {
        title: ",\n".join(f'  "{name}": {json.dumps(part[name])}' for name in sorted(part))
        for title, part in parts.items()
    }
    return "{" + ",\n".join(f'"{title}": {{\n{text}\n}}' for title, text in lines.items()) + "}\n"


FILES = {
    "api/cli/declared.json": declared,
    "docs/reference.md": lambda: "\n\n".join(paragraphs()) + "\n",
    "docs/queries.md": lambda: "\n\n".join(query_paragraphs()) + "\n",
}

if __name__ == "__main__":
    for file, text in FILES.items():
        (ROOT / file).write_text(text(), encoding="utf-8")
