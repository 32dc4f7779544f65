"""The errors that reachdb raises. Every layer imports this module, and it imports none of theirs.

A message that tells the user what to pass or call is put together with `+` from text and the results
of `option`, `argument` and `call`. It reads as Python's wording, and keeps those parts as data, from
which another front end words its own. An f-string keeps the wording alone.
"""

import shlex
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple


class Advice(NamedTuple):
    kind: Literal["option", "argument", "call"]
    name: str  # in Python
    value: Any  # that an option should get; None leaves it to the user
    text: str  # Python's wording


class Message(str):
    """Text that remembers which of its parts are advice."""

    parts: tuple[str | Advice, ...]

    def __new__(cls, *parts: "str | Advice") -> "Message":
        flat = [one for part in parts for one in (part.parts if isinstance(part, Message) else [part])]
        message = super().__new__(cls, "".join(one.text if isinstance(one, Advice) else one for one in flat))
        message.parts = tuple(flat)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    def worded(self, word: Callable[[Advice], str]) -> str:
        """The text with another front end's words for its advice."""
        return "".join(word(part) if isinstance(part, Advice) else part for part in self.parts)


def option(name: str, value: Any = None) -> Message:
    """Advice to pass an option, with this value if one is given."""
    text = f"{name}={'' if value is None else repr(value)} ({flag(name, value)})"
    return Message(Advice("option", name, value, text))


def argument(name: str) -> Message:
    """The mere name of a parameter."""
    return Message(Advice("argument", name, None, name))


def call(name: str, text: str) -> Message:
    """Advice to call a function or method, as `text` says it."""
    return Message(Advice("call", name, None, text))


def flag(name: str, value: Any = None) -> str:
    """An option as a shell takes it."""
    dashed = name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--{'no-' if value is False else ''}{dashed}"
    return f"--{dashed} {shlex.quote(str(value))}"


class ReachDBError(Exception):
    """The base of every error of reachdb."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return str.__str__(Exception.__str__(self))


def message_of(error: BaseException) -> Message:
    """What an error says, with its advice, to word it or to quote it in another."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else Message(str(error))


class NodeNotFoundError(ReachDBError, KeyError):
    """The graph has no such node."""


class EdgeNotFoundError(ReachDBError, KeyError):
    """The graph has no such edge."""


class InputError(ReachDBError, ValueError):
    """An argument, a row or a file cannot be used. Nothing was changed."""


class NoPathError(ReachDBError):
    """No path leads from the source to the target."""


class CycleError(ReachDBError):
    """A cycle stands in the way. `cycle` lists its nodes, the first not repeated."""

    def __init__(self, message: str, cycle: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)


class NegativeCycleError(CycleError):
    """A cycle of negative total weight lies on the way, so no path is the shortest."""


class DivergenceError(ReachDBError):
    """A look-through sum has no finite value. `nodes` lists the component at fault."""

    def __init__(self, message: str, nodes: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.nodes = list(nodes)


class CallbackError(ReachDBError):
    """The `on_change` of a watch has raised, after a commit that stands. `errors` lists what was raised."""

    def __init__(self, message: str, errors: Iterable[Exception] = ()) -> None:
        super().__init__(message)
        self.errors = list(errors)


class StorageError(ReachDBError):
    """The database cannot be opened, read or written."""


class LockedError(StorageError):
    """Another process has the file open."""


class ClusterError(ReachDBError):
    """A cluster cannot be reached, or cannot finish a job. The parts that it finished are kept."""
