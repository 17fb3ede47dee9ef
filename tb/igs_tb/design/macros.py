"""What Verilog's directives show without a preprocessor. Every branch of an `ifdef counts."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping

from igs_tb.design import verilog

Definitions = Mapping[str, list[tuple[list[str], str]]]  # by name: each one's arguments and text
DEEPEST = 8  # macros within macros, in the name of an include file

_DEFINE = re.compile(r"`define[ \t]+(\w+)(?:\((.*?)\))?((?:.*\\\r?\n)*.*)")
_INCLUDE = re.compile(rb'(?s)//[^\n]*|/\*.*?\*/|(`include\s*)"([^"]+)"|"(?:\\.|[^"\\\n])*"')
_DIRECTIVE = re.compile(
    r"`(?:define(?:.*\\\r?\n)*.*|(?:ifn?def|elsif|undef|default_nettype)\s+\w+|timescale.*|\w+)"
)


@functools.lru_cache(verilog.FILES_KEPT)
def _definitions(text: bytes) -> list[tuple[str, str, str]]:
    return _DEFINE.findall(verilog.uncommented(text))


def definitions(texts: Iterable[bytes]) -> Definitions:
    found: dict[str, list[tuple[list[str], str]]] = {}
    for name, arguments, body in (one for text in texts for one in _definitions(text)):
        found.setdefault(name, []).append((re.findall(r"\w+", arguments), body.strip()))
    return found


def defined(text: bytes) -> set[str]:
    return {name for name, _, _ in _definitions(text)}


def used(text: bytes) -> set[str]:
    return set(re.findall(r"`(?:(?:ifn?def|elsif|undef)\s+)?(\w+)", verilog.uncommented(text)))


def only_directives(text: bytes) -> bool:
    """Such a header means the same wherever it is compiled."""
    return not _DIRECTIVE.sub("", verilog.code(text)).strip()


def certain_includes(text: bytes) -> list[str]:
    """Those that no `ifdef can leave out, other than the file's own guard."""
    bare = re.sub(r"`ifndef\s+(\w+)\s+`define\s+\1\b", "", verilog.uncommented(text), count=1)
    found, depth = [], 0
    for opening, closing, name in re.findall(r'(`ifn?def)|(`endif)|`include\s*"([^"]+)"', bare):
        depth += bool(opening) - bool(closing)
        if name and depth <= 0:
            found.append(name)
    return found


def computed_includes(text: bytes, macros: Definitions) -> list[str]:
    """Each name that an `include of a macro may stand for."""
    operands = re.findall(r"`include\s*(`.*)", verilog.uncommented(text))
    forms = {form for operand in operands for form in _expanded(operand, macros, DEEPEST)}
    plain = (form.replace("``", "").replace('`"', '"') for form in sorted(forms))
    return [name for form in plain for name in re.findall(r'^\s*"([^"]+)"', form)]


def _expanded(text: str, macros: Definitions, depth: int) -> set[str]:
    uses = re.finditer(r"`(\w+)(?:\(([^()]*)\))?", text)
    use = next((use for use in uses if use[1] in macros), None)
    if not use or not depth:
        return {text}
    forms = set()
    for arguments, body in macros[use[1]]:
        for argument, value in zip(arguments, (use[2] or "").split(","), strict=False):
            body = value.strip().join(re.split(rf"\b{argument}\b", body))
        forms |= _expanded(text[: use.start()] + body + text[use.end() :], macros, depth - 1)
    return forms


def with_includes(text: bytes, new_name: Callable[[str], str]) -> bytes:
    """With another name in each `include."""

    def renamed(found: re.Match[bytes]) -> bytes:
        if not found[1]:
            return found[0]
        return b'%s"%s"' % (found[1], new_name(found[2].decode(errors="replace")).encode())

    return _INCLUDE.sub(renamed, text)
