"""From a file's bytes to numbered lines of text, as a stream."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pwsignal_optimizer.errors import InputError

Line = tuple[int, str]

MAX_LINE = 1 << 16
_PEEK = 4096
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
# A byte-order mark shows up mid-file where files were joined; Ctrl-Z ends some DOS files.
_INVISIBLE = "\ufeff\u200b\x1a\r\n"
_EMPTY_CELLS = ' \t\xa0,;|"'


@contextmanager
def open_lines(path: Path) -> Iterator[Iterator[Line]]:
    """The lines of a plain or gzipped text file that are neither blank nor `#` comments.

    Every failure, the reader's own `InputError` included, leaves as one that names the file.
    """
    try:
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            yield _lines(gzip.GzipFile(fileobj=file) if zipped else file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _lines(stream: io.BufferedReader | gzip.GzipFile) -> Iterator[Line]:
    start = stream.peek(_PEEK)[:_PEEK]
    if start.startswith(_NOT_TEXT):
        raise InputError("this is a workbook or an archive: save it as CSV, plain or gzipped")
    # A password may hold a carriage return, so that ends a line only where nothing else does.
    newline = "\r" if b"\r" in start and b"\n" not in start else "\n"
    # Only numbers are kept, and those read alike in every code page.
    with io.TextIOWrapper(stream, _encoding(start), errors="replace", newline=newline) as text:
        for number, raw in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
            if len(raw) > MAX_LINE:
                raise InputError(f"line {number}: longer than {MAX_LINE:,} characters")
            line = raw.strip(_INVISIBLE)
            if line.strip(_EMPTY_CELLS) and not line.startswith("# ") and line != "#":
                yield number, line


def _encoding(start: bytes) -> str:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    # UTF-16 without a mark: every other byte of mostly ASCII text is zero.
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    return "utf-8"
