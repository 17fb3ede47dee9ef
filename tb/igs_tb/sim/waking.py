"""Make Icarus run a design's level-sensitive checks once more, when the first reset has acted.

Until then a check of registers may fire in a right design, so it is excused. Icarus runs it again
only when its inputs change, and one that simply stays false would be lost.
"""

import os
import re
from collections.abc import Iterator, Sequence

from igs_tb.env.setup import WAKING_SIGNAL, WAKING_TOP
from igs_tb.sim import start_up

TEXT = f"module {WAKING_TOP}; reg {WAKING_SIGNAL}; wire kept = {WAKING_SIGNAL}; endmodule\n"

_WAKE = f"{WAKING_TOP}.{WAKING_SIGNAL}"
_CHECKS = {"assert", "assume", "$error", "$fatal", "$stop"}
_ANY_INPUT = re.compile(r"always_(?:comb|latch)\b|always\s*@\s*(?:\*|\(\s*\*\s*\))")
_LISTED = re.compile(r"always\s*@\s*\((?![^;)]*edge\b)(?=([^;)]*))")
Addition = tuple[int, str]  # a position in the text, and what goes there


def wakeable(text: bytes) -> bytes:
    """A preprocessed text with the same lines, whose checks also run when _WAKE changes."""
    whole = os.fsdecode(text)
    pieces, done = [], 0
    for position, addition in _additions(whole):
        pieces += [whole[done:position], addition]
        done = position
    return os.fsencode("".join([*pieces, whole[done:]]))


def _additions(text: str) -> Iterator[Addition]:
    code = start_up.NO_CODE.sub(lambda found: " " * len(found[0]), text)
    tokens = list(start_up.WORD.finditer(code))
    words = [start_up.plain(token[0]) for token in tokens]
    checking = _checking(text)
    for first, word in enumerate(words):
        if not (word.startswith("always") or word in ("assign", "wire")):
            continue
        end = start_up.end_of(words, first) + 1
        own, start = words[first:end], tokens[first].start()
        if not checking.intersection(own):
            continue
        if head := _ANY_INPUT.match(code, start):
            yield head.end(), f" if ({_WAKE} !== 1'bz) "
        elif head := _LISTED.match(code, start):
            # One that reads none of its list complains of a change, and none has happened.
            if any(own.count(name) > 1 for name in re.findall(r"\w+", head[1]) if name != "or"):
                yield head.end(), f"{_WAKE} or "
        elif not word.startswith("always"):
            calls = _calls(text, tokens[first:end], checking)
            process = "".join(f" always @({_WAKE}) if ({call}) ;" for call in calls)
            if word == "assign" and words[first - 1] in (")", "else"):  # all of a generate branch
                yield start, "begin "
                process += " end"
            yield tokens[end - 1].end(), process


def _calls(text: str, tokens: Sequence[re.Match[str]], functions: set[str]) -> Iterator[str]:
    """Each call of one of these in a statement, on one line."""
    for index, token in enumerate(tokens[:-1]):
        if token[0] in functions and tokens[index + 1][0] == "(":
            scoped = re.search(r"(?:\w+\s*(?:::|\.)\s*)*\Z", text[tokens[0].end() : token.start()])
            depth = 0
            for later in tokens[index + 1 :]:
                depth += (later[0] == "(") - (later[0] == ")")
                if depth == 0:
                    call = (scoped[0] if scoped else "") + text[token.start() : later.end()]
                    yield " ".join(re.sub(r"(?m)^`line .*", "", call).split())
                    break


def _checking(text: str) -> set[str]:
    """The words that can fail a run: the checks, and the tasks and functions that reach one."""
    routines = [block for block in start_up.blocks(start_up.code_lines(text)) if block.routine]
    found = set(_CHECKS)
    while more := {b.routine for b in routines if found.intersection(b.words)} - found:
        found |= more
    return found
