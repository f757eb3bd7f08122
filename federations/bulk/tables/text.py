"""Streams a file as text, as often as it is asked to."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from federations.bulk.tables.limits import MAX_ROW_CHARACTERS, too_long

_CHUNK_BYTES = 2**16
_OPENING_CHARACTERS = 4096
_CTRL_Z = "\x1a"


@dataclass(frozen=True)
class Text:
    """Each pass keeps its own position in the file, so that passes may overlap."""

    file: IO[bytes]
    encoding: str
    # Where the text starts, after any byte order mark.
    offset: int = 0

    def chunks(self, *, unify_line_ends: bool = False, errors: str = "strict") -> Iterator[str]:
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self.encoding)(errors), translate=unify_line_ends
        )
        self.file.seek(0, io.SEEK_END)
        position, end = self.offset, self.file.tell()
        while position < end:
            self.file.seek(position)
            # The last chunk takes the remainder, so that the file's ending is seen whole.
            data = self.file.read(_CHUNK_BYTES * (2 if end - position < 2 * _CHUNK_BYTES else 1))
            position = position + len(data) if data else end
            chunk = decoder.decode(data, final=position >= end)
            yield chunk if position < end else _without_ctrl_z(chunk)

    def lines(self) -> Iterator[str]:
        """Lines with their own endings, which a quoted cell keeps."""
        count, unfinished = 0, ""
        for chunk in self.chunks():
            # Unlike str.splitlines, this does not break at a form feed or U+2028.
            lines = io.StringIO(unfinished + chunk, newline="").readlines()
            # Only a line that began in an earlier chunk can be too long.
            if lines and len(lines[0].rstrip("\r\n")) > MAX_ROW_CHARACTERS:
                raise too_long(f"line {count + 1}", "Put each row on a line of its own.")
            unfinished = lines.pop() if lines and lines[-1][-1] not in "\r\n" else ""
            count += len(lines)
            yield from lines
        if unfinished:
            yield unfinished

    def opening(self) -> str:
        """The start of the text, without the white space before it."""
        opening = ""
        for chunk in self.chunks(unify_line_ends=True):
            opening = (opening + chunk).lstrip()
            if len(opening) >= _OPENING_CHARACTERS:
                break
        return opening[:_OPENING_CHARACTERS]


def _without_ctrl_z(ending: str) -> str:
    body = ending.rstrip("\r\n")
    return body.rstrip(_CTRL_Z) if body.endswith(_CTRL_Z) else ending
