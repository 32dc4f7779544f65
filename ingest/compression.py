"""Decompress as a stream, so that a file is given up as soon as it has grown too large."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

import pyarrow as pa

DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError)
SUFFIX = re.compile(r"\.(gz|bz2|xz|zst)$")
_BLOCK_BYTES = 2**20
_OPENERS: dict[bytes, Callable[[bytes], Any]] = {
    rb"\x1f\x8b": lambda data: gzip.open(io.BytesIO(data)),  # noqa: SIM115
    rb"BZh\d(1AY&SY|\x17rE8P)": lambda data: bz2.open(io.BytesIO(data)),  # noqa: SIM115
    rb"\xfd7zXZ": lambda data: lzma.open(io.BytesIO(data)),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd": lambda data: pa.CompressedInputStream(pa.BufferReader(data), "zstd"),
}


def expanded(data: bytes, limit: float) -> bytes:
    """The content; or, if that is longer than `limit`, a beginning that is. Raises one of `DAMAGE`."""
    for magic, opener in _OPENERS.items():
        if re.match(magic, data):
            content = io.BytesIO()
            with opener(data) as stream:
                while content.tell() <= limit and (block := stream.read(_BLOCK_BYTES)):
                    content.write(block)
            data = content.getvalue()
            if len(data) > limit:
                break
    return data
