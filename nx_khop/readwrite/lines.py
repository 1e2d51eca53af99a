"""The lines of a text file, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import IO, Any

import networkx as nx

# Characters in one line. A file with a longer one is no list of edges.
LONGEST_LINE = 2**22

# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP = b"\x1f\x8b"

# A comment runs to the end of the line, unless its sign stands in a quoted name.
_CONTENT = re.compile(r'(?:"[^"]*"|[^#])*')

# What the handler "surrogateescape" makes of a byte.
_UNDECODED = re.compile("[\udc80-\udcff]")


def line_error(number: int, problem: str) -> nx.NetworkXError:
    return nx.NetworkXError(f"line {number}: {problem}")


def _as_text(file: IO[Any]) -> IO[str]:
    try:
        content = file.read()
    except UnicodeDecodeError as error:
        raise line_error(
            1 + error.object.count(b"\n", 0, error.start),
            f"the text is not {error.encoding}; pass the file's name, or open it in "
            "binary mode or with its own encoding",
        ) from None
    if isinstance(content, str):
        return io.StringIO(content, newline=None)
    stream: Any = io.BytesIO(content)
    if content.startswith(_GZIP):
        stream = gzip.GzipFile(fileobj=stream)
    head = stream.read(4)
    stream.seek(0)
    encoding = next(
        (name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and head.count(0) == 2:  # UTF-16 that lacks its mark
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    return io.TextIOWrapper(stream, encoding, errors)


def _recoded(line: str) -> str:
    """Read a line that is no UTF-8 as Windows-1252, which includes Latin-1's letters.

    Keywords and numbers are ASCII, so a wrong guess can garble only the name.
    """
    if line.isascii() or not _UNDECODED.search(line):
        return line
    return line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def numbered_lines(file: IO[Any]) -> Iterator[tuple[int, str]]:
    """Each line's number and its content, without comments and outer blanks."""
    number = 1
    try:
        text = _as_text(file)
        while line := text.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE:
                raise line_error(
                    number, f"it is longer than {LONGEST_LINE:,} characters"
                )
            if "#" in line and (content := _CONTENT.match(line)):
                line = content.group()
            yield number, _recoded(line).strip().strip("\ufeff\x1a").strip()
            number += 1
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise line_error(number, f"the compressed data is damaged: {error}") from None
