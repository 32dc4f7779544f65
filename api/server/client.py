"""Ask the server of a database that another process has open. Imports neither DuckDB nor numba."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from reachdb.errors import StorageError
from reachdb.server.address import HOST, Address, file_of, read_address
from reachdb.server.waiting import in_background, result_of

if TYPE_CHECKING:
    import pyarrow as pa

_CONNECT_SECONDS = 5


def find_server(database_path: str | os.PathLike[str]) -> "Client | None":
    """A client of the database's server, or None if it has none that is alive."""
    address = read_address(file_of(database_path))
    if address is None:
        return None
    try:
        # A child of a killed server may have inherited the lock on the file.
        socket.create_connection((HOST, address.port), _CONNECT_SECONDS).close()
    except OSError:
        return None
    return Client(address)


def refuse_second_server(database_path: str) -> None:
    if other := find_server(database_path):
        other.close()
        raise StorageError(f"{database_path} has a server already. Use that one, or close it first.")


class Client:
    """Raises the server's errors as our own classes, at the call or while the rows are read."""

    def __init__(self, address: Address) -> None:
        from pyarrow import flight

        from reachdb.server import wire

        self.address = address
        # gRPC would send even a local call, and so the token, through a proxy named in the environment.
        self._flight = flight.FlightClient(address.location, generic_options=[("grpc.enable_http_proxy", 0)])
        header = (b"authorization", wire.authorization(address.token).encode())
        self._options = flight.FlightCallOptions(headers=[header])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def sql(self, query: str, view: dict[str, Any] | None = None) -> "pa.RecordBatchReader":
        return self._get({"sql": query} | _about(view))

    def report(
        self, name: str, arguments: dict[str, Any], view: dict[str, Any] | None = None
    ) -> "pa.RecordBatchReader":
        return self._get({"report": name, "arguments": arguments} | _about(view))

    def frames(self, call: dict[str, Any]) -> Iterator["pa.RecordBatch"]:
        """The answer to a call. Ctrl-C ends the server's work on it, and so does dropping the iterator."""
        stream = result_of(in_background(lambda: self._stream(call)))
        batches = _batches(stream)
        try:
            while (frame := result_of(in_background(lambda: next(batches, None)))) is not None:
                yield frame
        finally:
            stream.cancel()

    def close(self) -> None:
        self._flight.close()

    def _get(self, request: dict[str, Any]) -> "pa.RecordBatchReader":
        import pyarrow as pa

        stream = self._stream(request)
        with _our_errors():
            return pa.RecordBatchReader.from_batches(stream.schema, _batches(stream))

    def _stream(self, request: dict[str, Any]) -> Any:
        from pyarrow import flight

        from reachdb.server import wire

        ticket = json.dumps(request).encode()
        wire.check_size(ticket)
        with _our_errors():
            return self._flight.do_get(flight.Ticket(ticket), self._options)


def _about(view: dict[str, Any] | None) -> dict[str, Any]:
    return {"view": view} if view else {}


def _batches(stream: Any) -> Iterator["pa.RecordBatch"]:
    try:
        with _our_errors():
            for chunk in stream:
                if len(chunk.data):
                    yield chunk.data
    except BaseException:
        stream.cancel()
        raise


@contextmanager
def _our_errors() -> Iterator[None]:
    import pyarrow as pa

    from reachdb.server import wire

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise wire.from_the_wire(error) from None
