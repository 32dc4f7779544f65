"""Encodings, compression, paths, streams and limits."""

import bz2
import gzip
import io
import lzma
import tempfile

import pyarrow as pa
import pytest

from reachdb.errors import InputError
from reachdb.ingest.limits import MAX_KEY_BYTES, MAX_LINE_BYTES

TEXT = "source,target\nZoë,Müller €\n"
EDGES = [("Zoë", "Müller €", 1)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_usual_encodings_are_detected(read_saved, encoding):
    assert read_saved(TEXT.encode(encoding)).edges == EDGES


@pytest.mark.parametrize(
    ("key", "encoding"), [("Москва", "cp1251"), ("東京都", "cp932"), ("Wałbrzych", "cp1250")]
)
def test_other_encodings_are_asked_for(read_saved, key, encoding):
    content = f"source,target\na,{key}\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_saved(content)
    assert read_saved(content, encoding=encoding).edges == [("a", key, 1)]


def test_one_stray_byte_does_not_turn_utf8_into_windows_1252(read_saved):
    with pytest.raises(InputError, match="line 3: the text is not valid UTF-8"):
        read_saved("source,target\nZoë,a\n".encode() + b"a,b\xe9\n")


@pytest.mark.parametrize(
    "compress",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)],
)
def test_compression_is_told_by_content(read_saved, compress):
    packed = compress(TEXT.encode())
    assert read_saved(packed).edges == EDGES
    with pytest.raises(InputError, match="damaged or cut short"):
        read_saved(packed[:-6])


@pytest.mark.parametrize("name", ["it's; DROP.csv", "*.csv", "[a]?.csv", "данные", "x.CSV"])
def test_a_file_name_is_only_a_name(read_saved, tmp_path, name):
    (tmp_path / "a.csv").write_text("source,target\nother,file\n")
    assert read_saved(TEXT, name).edges == EDGES


def test_what_cannot_be_opened_is_an_input_error(read, tmp_path):
    closed = io.StringIO()
    closed.close()
    for data in (tmp_path / "absent.csv", tmp_path, "a\0b", "", closed):
        with pytest.raises(InputError, match="Cannot read"):
            read(data)


def test_open_files_and_standard_input(read, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    with tempfile.NamedTemporaryFile() as wrapped:
        wrapped.write(TEXT.encode())
        wrapped.seek(0)
        for data in ("-", io.StringIO("\ufeff" + TEXT), io.BytesIO(TEXT.encode("utf-16")), wrapped):
            assert read(data).edges == EDGES


def test_a_binary_file_is_refused(read_saved):
    with pytest.raises(InputError, match="not text"):
        read_saved(bytes(range(256)) * 4)


def test_keys_and_lines_have_limits(read_saved):
    rows = "source,target,note\n" + "a,b,c\n" * 400
    assert read_saved(f"{rows}a,{'k' * MAX_KEY_BYTES},{'n' * 2**21}\n").edges[-1][1] == "k" * MAX_KEY_BYTES
    with pytest.raises(InputError, match=r"line 402: target .* limit of 65,536 bytes"):
        read_saved(f"{rows}a,{'k' * (MAX_KEY_BYTES + 1)},c\n")
    with pytest.raises(InputError, match="line 402: the line is longer"):
        read_saved(f"{rows}a,b,{'n' * MAX_LINE_BYTES}\n")
