"""File lists, read as Verilator reads them. No simulator sees one, so all get the same files."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from igs.errors import InputError
from igs_tb.design import hdl_files

# A comment starts only where a word could, so a path may hold // or #.
_PIECE = re.compile(
    r"""(?s)\s+|\\\n|//[^\n]*|#[^\n]*|/\*.*?\*/"""
    r"""|(?P<word>(?!/\*)(?:\\[^\n]|'"[^"\n]*"'|"(?:\\.|[^"\\\n])*"|[^\s"\\])+)|(?P<open>.)"""
)
_QUOTING = re.compile(r"""\\(.)|'("[^"]*")'|"|\$(?:\{(\w+)\}|\((\w+)\)|(\w+))""")
_PLUS = {"incdir": "-I", "define": "-D", "libext": "+libext"}
_PATHS = ("--sources", "-f", "-F", "-I", "-y", "-v")


class Entry(NamedTuple):
    place: str  # the list and the line, or nothing for the command line
    option: str  # --sources, -I, -D, -y, -v or +libext
    value: str


def entries(file: Path, relative: bool, outer: Sequence[Path] = ()) -> Iterator[Entry]:
    """Those of a list and of the lists in it. Paths are `relative` to it, or else to here."""
    for place, option, text in _options(file):
        value = _plain(text, place)
        if option in _PATHS and relative:
            value = os.path.join(file.parent, value)
        if option == "--sources" and Path(value).suffix in hdl_files.LISTS:
            option = "-F" if relative else "-f"
        if option not in ("-f", "-F"):
            yield Entry(place, option, value)
        elif not os.path.isfile(value):
            raise InputError(f"{place}: there is no file list {value}")
        elif any(Path(value).samefile(other) for other in (file, *outer)):
            raise InputError(f"{place}: the list {value} holds itself")
        else:
            yield from entries(Path(value), option == "-F", [*outer, file])


def _options(file: Path) -> Iterator[Entry]:
    """Their values still have their quotes and variables."""
    words = _words(file)
    for place, word in words:
        first, *values = word.strip("+").split("+")
        if word in ("-f", "-F", "-y", "-v", "-I", "-D"):
            _, value = next(words, (place, ""))
            if not value:
                raise InputError(f"{place}: {word} lacks its value")
            yield Entry(place, word, value)
        elif word.startswith(("-I", "-D")):
            yield Entry(place, word[:2], word[2:])
        elif word.startswith("+") and first in _PLUS and values:
            yield from (Entry(place, _PLUS[first], value) for value in values if value)
        elif word.startswith(("-", "+")):
            known = "files, -f, -F, -y, -v, -I, -D, +incdir+, +define+ and +libext+"
            raise InputError(f"{place}: {word} is not understood; a list may hold {known}")
        else:
            yield Entry(place, "--sources", word)


def _words(file: Path) -> Iterator[tuple[str, str]]:
    """Each with its place."""
    line, text = 1, b"\n".join(hdl_files.text_of(file).splitlines())
    for piece in _PIECE.finditer(os.fsdecode(text)):
        if piece["open"]:
            raise InputError(f"{file}:{line}: a quote or a comment does not end")
        if piece["word"]:
            yield f"{file}:{line}", piece["word"]
        line += piece[0].count("\n")


def _plain(text: str, place: str) -> str:
    """Without quotes and backslashes, and with the values of its variables."""

    def meaning(found: re.Match[str]) -> str:
        escaped, string, *variable = found.groups("")
        name = "".join(variable)
        if escaped.isalnum():
            raise InputError(f"{place}: {text} has a backslash; write / in a path")
        if name and name not in os.environ:
            raise InputError(f"{place}: the variable {name} is not set")
        return os.environ[name] if name else escaped + string

    return _QUOTING.sub(meaning, text)
