"""Tell a design's checks of its registers from those of its parameters and files.

Until the first reset has acted, registers hold anything, so a check of them may fire in a right
design. It fires again afterwards if the design is wrong. The other checks get no second chance.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from igs_tb.design import macros, verilog

_OPENING = {"(", "begin", "fork", "case", "casex", "casez", "randcase"}
_CLOSING = {")", "end", "join", "join_any", "join_none", "endcase"}
_CHECKING = {"always", "always_comb", "always_ff", "always_latch", "assert", "assume"}
_KEYWORDS = _OPENING | _CLOSING | _CHECKING | {"if", "else", "final", "default", "unique", "inside"}
_WORD = re.compile(r"'\w+|\b(?:begin|end)\s*:\s*\w+|[`$]?\w+|[();\n]")


class _Block(NamedTuple):
    kind: str  # its first word
    file: str
    lines: range
    words: list[str]


class Checks:
    """Those in some Verilog files."""

    def __init__(self, texts: Mapping[str, bytes]) -> None:
        self._texts = texts

    def is_of_registers(self, file: str, line: int) -> bool:
        """For a place that a simulator reports. It may give only the end of the file's path."""
        names = [name for name in self._texts if f"/{name}".endswith(f"/{file}")]
        return bool(names) and not any((name, line) in self._once for name in names)

    @cached_property
    def _once(self) -> set[tuple[str, int]]:
        """The lines of `initial` blocks, of all that they call, and of checks of constants."""
        blocks = [block for name, text in self._texts.items() for block in _blocks(name, text)]
        code = "\n".join(map(verilog.code, self._texts.values()))
        declarations = " ".join(re.findall(r"\b(?:parameter|localparam|genvar)\b[^;]*", code))
        constants = _KEYWORDS | {*re.findall(r"(\w+)\s*=", declarations)}
        for name, value in re.findall(r"\b(?:wire|assign)\b[^;=]*?(\w+)\s*=([^;]*)", code):
            if _names(_WORD.findall(value)) <= constants:
                constants.add(name)

        starting = {"initial"}  # and the macros that hold it
        known, before = macros.definitions(self._texts.values()), -1
        while before < (before := len(starting)):
            for name, bodies in known.items():
                if any(starting & {*_WORD.findall(body)} for _, body in bodies):
                    starting.add(f"`{name}")

        once = [block for block in blocks if block.kind in starting]
        once += [b for b in blocks if b.kind in _CHECKING and _names(b.words) <= constants]
        routines = [block for block in blocks if block.kind in ("task", "function")]
        for block in once:  # which grows
            once += [r for r in routines if _name_of(r) in block.words and r not in once]
        return {(block.file, line) for block in once for line in block.lines}


def _names(words: list[str]) -> set[str]:
    return {word for word in words if word.isidentifier()}


def _name_of(routine: _Block) -> str:
    end = min(routine.words.index(mark) for mark in "(;" if mark in routine.words)
    return routine.words[end - 1]


def _blocks(file: str, text: bytes) -> Iterator[_Block]:
    """Each process, assertion, task, function and use of a macro that is in no other."""
    words, lines, line = [], [], 1
    for word in _WORD.findall(verilog.code(text)):
        if word != "\n":
            words.append(word.partition(":")[0].strip())  # a block's label is no signal
            lines.append(line)
        line += word.count("\n")
    first = 0
    while first < len(words):
        kind, last = words[first], first
        if kind in ("task", "function") and f"end{kind}" in words[first:]:
            # It may be only a prototype, so what follows is searched too.
            end = words.index(f"end{kind}", first)
            yield _Block(kind, file, range(lines[first], lines[end] + 1), words[first:end])
        elif kind == "initial" or kind in _CHECKING or kind.startswith("`"):
            last = _end(words, first)
            yield _Block(kind, file, range(lines[first], lines[last] + 1), words[first : last + 1])
        first = last + 1


def _end(words: list[str], first: int) -> int:
    """The last word of a statement, or of a macro's arguments."""
    is_macro, depth = words[first].startswith("`"), 0
    for index in range(first, len(words) - 1):
        word, after = words[index], words[index + 1]
        depth += (word in _OPENING) - (word in _CLOSING)
        ends = after != "(" if is_macro else word in {";", *_CLOSING} - {")"} and after != "else"
        if depth <= 0 and ends:
            return index
    return len(words) - 1
