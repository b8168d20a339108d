"""Stream an operator's text file, as editors, spreadsheets and Windows save it."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from pwsignal_optimizer.errors import InputError

MAX_LINE_LENGTH = 65536
_PROGRESS_EVERY = 4096
_SURROGATE = re.compile("[\ud800-\udfff]")
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_lines(path: Path, progress: Callable[[int], None] | None = None) -> Iterator[str]:
    """Lines with their endings, from UTF-8 or marked UTF-16 or UTF-32, gzipped or not.

    `progress` gets the bytes read so far. Errors name the line and never quote it.
    """
    number = 0
    try:
        with path.open("rb") as raw:
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head = data.peek(4)
            encoding = next((name for marks, name in _MARKS if head.startswith(marks)), "utf-8-sig")
            text = io.TextIOWrapper(data, encoding, "surrogateescape", newline="")
            while line := text.readline(MAX_LINE_LENGTH + 1):
                number += 1
                if fault := _fault(line):
                    raise InputError(f"{path}: line {number} {fault}")
                if progress and number % _PROGRESS_EVERY == 0 and raw.seekable():
                    progress(raw.tell())
                yield line
    except UnicodeError:
        raise InputError(f"{path}: the text is damaged after line {number}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged after line {number}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _fault(line: str) -> str | None:
    if len(line) > MAX_LINE_LENGTH:
        return f"is longer than {MAX_LINE_LENGTH:,} characters"
    # Bytes that are not UTF-8 were decoded to lone surrogates.
    if "\0" in line or (not line.isascii() and _SURROGATE.search(line)):
        return "is not UTF-8 text: save the file as UTF-8"
    return None
