"""Write reference.md from the docstrings. Run it after changing one; a test fails until you do."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import reachdb

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Python reference

<!-- Written by make_reference.py from the docstrings. -->

What is on this page is public and stays compatible. Every submodule of `reachdb`, and every name with a leading
underscore, is internal. `help(g.distance)` and its like add an example to each method."""

# By the class that brings the methods to Graph.
SECTIONS = {
    "Graph": "The graph",
    "Batches": "Loading, and many changes at once",
    "Edits": "Single changes and transactions",
    "Reachability": "Reachability",
    "Distances": "Shortest paths",
    "Paths": "Counting and listing paths",
    "Structure": "Components and order",
    "LookThrough": "Look-through",
    "Cycles": "Cycles",
    "View": "SQL, pictures and the server",
    "Inspection": "Size and health",
    "Exports": "Exports",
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
    yield "## Results"
    for kind in classes:
        if kind not in (*errors, reachdb.Graph, reachdb.View):
            yield from (entry(kind.__name__, kind), *members(kind, f"{kind.__name__}."))
    yield "## Errors"
    rows = (
        f"| `{kind.__name__}` | {', '.join(f'`{base.__name__}`' for base in kind.__bases__)} | {prose(kind)} |"
        for kind in sorted(errors, key=lambda kind: kind is not reachdb.ReachDBError)
    )
    yield "\n".join(["| Error | Is a | Meaning |", "|---|---|---|", *rows])


def text() -> str:
    return "\n\n".join(paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
