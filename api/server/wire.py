"""What travels between client and server besides rows: the token, the ticket and our errors.

A ticket is JSON: {"sql": query} or {"report": name, "arguments": {...}}.
"""

import json
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyarrow import flight

from reachdb import errors
from reachdb.errors import InputError, ReachDBError, StorageError

MOST_TICKET_BYTES = 1 << 20

# An error travels in a header, and gRPC drops headers of more than 8 KB.
_MOST_MESSAGE_BYTES = 2500
_MOST_DETAIL_BYTES = 1000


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
        if isinstance(request, dict) and request.keys() in ({"sql"}, {"report", "arguments"}):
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
    details = json.dumps(vars(error), default=str).encode()
    whole = b"\n".join([name.encode(), details if len(details) <= _MOST_DETAIL_BYTES else b"{}", message])
    return flight.FlightServerError(message[:300].decode(errors="ignore"), whole)


def from_the_wire(error: Exception) -> ReachDBError:
    if isinstance(error, flight.FlightUnauthenticatedError):
        return StorageError("The server refused the token. Start it again, which writes a new token file.")
    if isinstance(error, flight.FlightUnavailableError | flight.FlightCancelledError):
        return StorageError("The server has stopped, or cannot be reached. Try again.")
    with suppress(ValueError, AttributeError, TypeError):
        name, details, message = getattr(error, "extra_info", b"").decode(errors="ignore").split("\n", 2)
        if issubclass(kind := getattr(errors, name), ReachDBError):
            ours: ReachDBError = kind(message)
            vars(ours).update(json.loads(details))
            return ours
    return StorageError(f"The server failed: {error}")
