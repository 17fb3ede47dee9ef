"""What can be told from Verilog's text without elaborating it: modules, ports and file order."""

import functools
import re
from collections.abc import Collection, Mapping, Sequence

FILES_KEPT = 4096  # whose code is remembered

_COMMENT_OR_STRING = re.compile(r'(?s)//[^\n]*|/\*.*?\*/|("(?:\\.|[^"\\\n])*")')
_ATTRIBUTE = re.compile(r"(?s)\(\*(?!\s*\)).*?\*\)")
_LIFETIME = r"\s+(?:(?:static|automatic)\s+)?"
_DIRECTION = r"\b(?:input|output|inout)\b"
_CONDITION = re.compile(r"`(?:ifn?def|elsif)\s+\w+|`else\b|`endif\b")
_UNIT = rf"\b(module|interface|package|primitive){_LIFETIME}([\w$]+)"
# A name before parameters, an instance, a package's item or an interface port; or a macro's text.
_INSTANCE = re.compile(
    r"\b(\w+)(?=\s*#|\s*::|(?:\.\w+)?\s+[`\\]?[\w$]+\s*(?:\[[^]]*\]\s*)*[(),])"
    r"|`define\s+\w+[ \t]+(\w+)"
)
# Words with which a .v file shows that it is SystemVerilog.
_SYSTEM = re.compile(
    r"\bassert\s*(\(|property|final)|\$(fatal|error|warning|info)\b"
    r"|\balways_(ff|comb|latch)\b|\btypedef\s|\w::[\w*]"
    r"|(?:^|[;(,]|\b(?:input|output))\s*logic\s*(?:\[[^]]*\]\s*)*\b[A-Za-z_]",
    re.MULTILINE,
)


def _blank(found: re.Match[str]) -> str:
    return " " + "\n" * found[0].count("\n")


@functools.lru_cache(FILES_KEPT)
def uncommented(text: bytes) -> str:
    """Lines keep their numbers, here and in `code`."""
    return _COMMENT_OR_STRING.sub(lambda x: x[1] or _blank(x), text.decode(errors="replace"))


@functools.lru_cache(FILES_KEPT)
def code(text: bytes) -> str:
    """Without comments, strings and attributes."""
    return _ATTRIBUTE.sub(_blank, _COMMENT_OR_STRING.sub(_blank, text.decode(errors="replace")))


def strings(text: bytes) -> list[str]:
    return [s[1:-1] for s in _COMMENT_OR_STRING.findall(text.decode(errors="replace")) if s]


def includes(text: bytes) -> list[str]:
    return re.findall(r'`include\s*"([^"]+)"', uncommented(text))


def modules(text: bytes) -> set[str]:
    return set(re.findall(rf"\bmodule{_LIFETIME}([\w$]+)", code(text)))


def units(text: bytes) -> set[str]:
    """Its modules, interfaces, packages and primitives."""
    return {name for _, name in re.findall(_UNIT, code(text))}


@functools.lru_cache(FILES_KEPT)
def instances(text: bytes) -> frozenset[str]:
    """The names of all units that it may use, among some other names."""
    return frozenset(map("".join, _INSTANCE.findall(code(text))))


def stands_alone(header: bytes) -> bool:
    """Whether it holds something that acts outside a module, other than a macro."""
    return bool(units(header) or re.search(r"\b(?:bind|typedef|import)\b", code(header)))


def without(text: bytes, names: Collection[str]) -> bytes:
    """With the units of these names left out. Lines keep their numbers."""
    if not units(text) & {*names}:
        return text

    def kept(unit: re.Match[str]) -> str:
        return _blank(unit) if unit[2] in names else unit[0]

    return re.sub(rf"(?s){_UNIT}.*?\bend\1\b(?:\s*:\s*\w+)?", kept, uncommented(text)).encode()


@functools.lru_cache(FILES_KEPT)
def is_system_verilog(text: bytes) -> bool:
    return bool(_SYSTEM.search(code(text)))


def in_order(files: Mapping[str, bytes]) -> list[str]:
    """The names in their own order, except that a package comes before the files that use it.

    Files that were before a package, and define its macros, stay before it.
    """
    codes = {name: code(text) for name, text in files.items()}
    home = {p: n for n, c in codes.items() for p in re.findall(rf"\bpackage{_LIFETIME}(\w+)", c)}
    needs: dict[str, list[str]] = {}
    defined: dict[str, set[str]] = {}  # macros, by each file so far
    for name, own in codes.items():
        used = re.findall(r"\b(\w+)\s*::", own) if home else []
        needs[name] = [home[package] for package in used if package in home]
        if name in home.values():
            words = {*re.findall(r"\w+", own)}
            needs[name][:0] = [other for other, macros in defined.items() if macros & words]
        defined[name] = {*re.findall(r"`define\s+(\w+)", own)}
    return after_their_needs(needs)


def after_their_needs(needs: Mapping[str, Sequence[str]]) -> list[str]:
    """The names in their own order, with those that each needs moved before it."""
    started, ordered = set(), []

    def place(name: str) -> None:
        if name not in started:
            started.add(name)
            for other in needs[name]:
                place(other)
            ordered.append(name)

    for name in needs:
        place(name)
    return ordered


def number(text: str) -> int | None:
    """A whole number as Verilog or Python writes it, such as 8'hff or 0xff."""
    based = re.fullmatch(r"(?i)\d*'s?([bodh])(\w+)", text)
    try:
        if based:
            return int(
                based[2].replace("_", ""), {"b": 2, "o": 8, "d": 10, "h": 16}[based[1].lower()]
            )
        return int(text, 10 if text.isdecimal() else 0)
    except ValueError:
        return None


def literal(text: str) -> str:
    """A parameter's value in a form that every tool takes. What is no number is a string."""
    value = number(text)
    if value is not None and "'" in text:
        return text.replace("_", "")
    if value is not None:  # without a size, it would be cut to 32 bits
        bits = abs(value).bit_length() + 1
        return str(value) if bits <= 32 else f"{bits}'sh{value % (1 << bits):x}"
    if re.fullmatch(r'-?\d+(\.\d+)?([eE][-+]?\d+)?|".*"', text):
        return text
    return f'"{text}"'


def ports(text: bytes, module: str) -> dict[str, str]:
    """A module's ports, each with its direction or "". Empty if a macro may hide some."""
    pattern = rf"(?s)\bmodule{_LIFETIME}{re.escape(module)}(?![\w$])(.*?)\bendmodule\b"
    bodies = re.findall(pattern, code(text))
    if len(bodies) != 1:
        return {}
    body = re.sub(r"(?s)\bimport\b[^;]*;|\b(function|task)\b.*?\bend\1\b", " ", bodies[0])
    body = _outermost(_CONDITION.sub(" ", body))
    header = re.match(r"\s*\(([^`.)]*)\)\s*;", body)
    if not header:
        return {}
    found = dict.fromkeys(_declared(header[1]), "")
    for direction, names in re.findall(rf"({_DIRECTION})((?:(?!{_DIRECTION})[^;)])*)", body):
        for name in found.keys() & _declared(names):
            found[name] = direction
    # Two ports in one item: an `ifdef has branches with no comma between them.
    return {} if re.search(rf"{_DIRECTION}[^,]*{_DIRECTION}", header[1]) else found


def _outermost(body: str) -> str:
    """Without ranges, and without what lies in a parameter list or in inner brackets."""
    kept, depth, skipping = [], 0, False
    for word in re.findall(r"#\s*\(|[][(){}]|[^][(){}#]+", body):
        if word[-1] in "([{":
            skipping = skipping if depth else word != "("
            depth += 1
        if not depth or (depth == 1 and not skipping):
            kept.append(word)
        elif depth == 1 or word[-1] in "([{":
            kept.append(" ")
        depth -= word in ")]}"
    return "".join(kept)


def _declared(items: str) -> list[str]:
    """The last word of each item of a list, before any default value."""
    words = (re.findall(r"[\w$]+", item.partition("=")[0]) for item in items.split(","))
    return [own[-1] for own in words if own]
