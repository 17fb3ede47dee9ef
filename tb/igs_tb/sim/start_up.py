"""Tell a design's checks of its registers from those of its parameters and files.

Until the first reset has acted, registers hold anything, so a check of them may fire in a right
design. It fires again afterwards if the design is wrong. The other checks get no second chance.
"""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from igs_tb.design import preprocessed, verilog

_OPENING = {"(", "begin", "fork", "case", "casex", "casez", "randcase"}
_CLOSING = {")", "end", "join", "join_any", "join_none", "endcase"}
_CHECKING = {"always", "always_comb", "always_ff", "always_latch", "assert", "assume"}
_KEYWORDS = _OPENING | _CLOSING | _CHECKING | {"if", "else", "final", "default", "unique", "inside"}
WORD = re.compile(r"'\w+|\b(?:begin|end)\s*:\s*\w+|\$?\w+|[();]")
NO_CODE = re.compile(rf"{verilog.STRING}|/\*.*?\*/|\(\*(?!\s*\)).*?\*\)|`.*")
Place = tuple[str, int]  # a file and a line


class Block(NamedTuple):
    words: list[str]
    places: list[Place]

    @property
    def routine(self) -> str:
        """Its name, if it is a task or a function."""
        if self.words[0] not in ("task", "function"):
            return ""
        return [*takewhile(lambda word: word not in "(;", self.words)][-1]


class Checks:
    """Those in a preprocessed text."""

    def __init__(self, text: bytes) -> None:
        self._text = text

    def is_of_registers(self, file: str, line: int) -> bool:
        """For a place that a simulator reports. It may give only the end of the file's path."""
        files = [name for name in self._files if f"/{name}".endswith(f"/{file}")]
        return bool(files) and not any((name, line) in self._once for name in files)

    @cached_property
    def _lines(self) -> list[tuple[str, int, str]]:
        return code_lines(os.fsdecode(self._text))

    @cached_property
    def _files(self) -> set[str]:
        return {file for file, _, _ in self._lines}

    @cached_property
    def _once(self) -> set[Place]:
        """The lines of `initial` blocks, of all that they call, and of checks of constants."""
        code = "\n".join(line for _, _, line in self._lines)
        declarations = " ".join(re.findall(r"\b(?:parameter|localparam|genvar)\b[^;]*", code))
        constants = _KEYWORDS | {*re.findall(r"(\w+)\s*=", declarations)}
        for name, value in re.findall(r"\b(?:wire|assign)\b[^;=]*?(\w+)\s*=([^;]*)", code):
            if _names(WORD.findall(value)) <= constants:
                constants.add(name)

        once: list[Block] = []
        routines: dict[str, list[Block]] = {}
        for block in blocks(self._lines):
            if block.routine:
                routines.setdefault(block.routine, []).append(block)
            elif block.words[0] == "initial" or _names(block.words) <= constants:
                once.append(block)
        for block in once:  # which grows
            once += [routine for word in block.words for routine in routines.pop(word, ())]
        return {place for block in once for place in block.places}


def plain(word: str) -> str:
    """A match of WORD without its label, which is no signal."""
    return word.partition(":")[0].strip()


def code_lines(text: str) -> list[tuple[str, int, str]]:
    return [(file, n, NO_CODE.sub(" ", line)) for file, n, line in preprocessed.lines(text)]


def _names(words: list[str]) -> set[str]:
    return {word for word in words if word.isidentifier()}


def blocks(lines: list[tuple[str, int, str]]) -> Iterator[Block]:
    """Each process, assertion, task and function that is in no other."""
    found = [(word, (file, n)) for file, n, line in lines for word in WORD.findall(line)]
    words = [plain(word) for word, _ in found]
    places, first = [place for _, place in found], 0
    while first < len(words):
        kind, last = words[first], first
        if kind in ("task", "function"):
            # It may be only a prototype, so what follows is searched too.
            ends = (f"end{kind}", "endmodule")
            end = next((i for i in range(first, len(words)) if words[i] in ends), first)
            if words[end] == f"end{kind}":
                yield Block(words[first:end], places[first : end + 1])
        elif kind == "initial" or kind in _CHECKING:
            last = end_of(words, first)
            yield Block(words[first : last + 1], places[first : last + 1])
        first = last + 1


def end_of(words: list[str], first: int) -> int:
    """The last word of a statement."""
    depth = 0
    for index in range(first, len(words) - 1):
        word = words[index]
        depth += (word in _OPENING) - (word in _CLOSING)
        if depth <= 0 and word in {";", *_CLOSING} - {")"} and words[index + 1] != "else":
            return index
    return len(words) - 1
