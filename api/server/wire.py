"""What travels between client and server besides rows: the token, the ticket and our errors.

A ticket is JSON: {"sql": query} or {"report": name, "arguments": {...}}. An error is three lines: its
class, its attributes as JSON, and its message. Among the attributes, "advice" says which parts of that are advice.
A third kind, {"call": method, "arguments": ...}, is internal: see calls.py. Any kind may have a "view".
"""

import json
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyarrow import flight

from reachdb import errors
from reachdb.errors import Advice, InputError, Message, ReachDBError, StorageError, message_of

MOST_TICKET_BYTES = 1 << 20

# An error travels in a header, and gRPC drops headers of more than 8 KB.
_MOST_MESSAGE_BYTES = 2500
_MOST_DETAIL_BYTES = 1500


def authorization(token: str) -> str:
    return f"Bearer {token}"


def check_size(ticket: bytes) -> None:
    if len(ticket) > MOST_TICKET_BYTES:
        raise InputError(
            f"The request has {len(ticket):,} bytes, and a server takes at most {MOST_TICKET_BYTES:,}."
        )


def read_ticket(ticket: bytes) -> dict[str, Any]:
    check_size(ticket)
    with suppress(ValueError, RecursionError):
        request = json.loads(ticket)
        if isinstance(request, dict) and request.keys() - {"view"} in (
            {"sql"},
            {"report", "arguments"},
            {"call", "arguments"},
        ):
            return request
    raise InputError('A ticket must be JSON, as in {"sql": "SELECT 1"}.')


def plain_schema(schema: pa.Schema) -> pa.Schema:
    """With dictionaries, as which ENUMs come, replaced by their values. Flight cannot stream them from Python."""
    return pa.schema(map(_plain, schema), schema.metadata)


def _plain(field: pa.Field) -> pa.Field:
    kind = field.type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    elif pa.types.is_struct(kind):
        kind = pa.struct(map(_plain, kind))
    elif pa.types.is_map(kind):
        kind = pa.map_(_plain(kind.key_field), _plain(kind.item_field))
    elif hasattr(kind, "value_field") and (item := _plain(kind.value_field)) != kind.value_field:
        kind = pa.list_(item)
    return field.with_type(kind)


def for_the_wire(error: ReachDBError) -> flight.FlightError:
    name = next(kind.__name__ for kind in type(error).__mro__ if kind.__module__ == errors.__name__)
    message = str(error).encode(errors="replace")
    if len(message) > _MOST_MESSAGE_BYTES:
        message = message[:_MOST_MESSAGE_BYTES] + b"..."
    details: dict[str, Any] = {}
    for more in {"advice": _places_of_advice(message_of(error))}, vars(error):
        if len(json.dumps(details | more, default=str)) <= _MOST_DETAIL_BYTES:
            details |= more
    whole = b"\n".join([name.encode(), json.dumps(details, default=str).encode(), message])
    return flight.FlightServerError(message[:300].decode(errors="ignore"), whole)


def from_the_wire(error: Exception) -> ReachDBError:
    if isinstance(error, flight.FlightUnauthenticatedError):
        return StorageError("The server refused the token. Start it again, which writes a new token file.")
    if isinstance(error, flight.FlightUnavailableError | flight.FlightCancelledError):
        return StorageError("The server has stopped, or cannot be reached. Try again.")
    with suppress(ValueError, AttributeError, TypeError):
        name, details, message = getattr(error, "extra_info", b"").decode(errors="ignore").split("\n", 2)
        if issubclass(kind := getattr(errors, name), ReachDBError):
            attributes = json.loads(details)
            ours: ReachDBError = kind(_with_advice(message, attributes.pop("advice", [])))
            vars(ours).update(attributes)
            return ours
    return StorageError(f"The server failed: {error}")


def _places_of_advice(message: Message) -> list[list[Any]]:
    """Where each starts and ends in the text, and its kind, name and value."""
    places, start = [], 0
    for part in message.parts:
        end = start + len(part.text if isinstance(part, Advice) else part)
        if isinstance(part, Advice):
            places.append([start, end, part.kind, part.name, part.value])
        start = end
    return places


def _with_advice(text: str, places: list[list[Any]]) -> Message:
    parts: list[str | Advice] = []
    done = 0
    for start, end, kind, name, value in places:
        if end <= len(text):  # or the message was cut before it
            parts += [text[done:start], Advice(kind, name, value, text[start:end])]
            done = end
    return Message(*parts, text[done:])
