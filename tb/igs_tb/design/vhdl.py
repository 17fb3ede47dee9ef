"""What can be told from VHDL's text: entities, their generics and ports, and the order of files.

VHDL knows no case, so all names are given in lower case.
"""

import re
from collections.abc import Mapping

from igs.errors import InputError
from igs_tb.design.verilog import after_their_needs

_COMMENT_OR_STRING = re.compile(r"""(?s)--[^\n]*|/\*.*?\*/|'[^'(]'|'\('(?!.')|"([^"\n]*)\"""")
_UNIT = r"\b(?:entity|package|context)\s+(\w+)\s+is\b"
_UNIT += r"|\b(architecture\s+\w+\s+of\s+\w+|package\s+body\s+\w+)\s+is\b"
_DIRECTIONS = {"in": "input", "out": "output", "buffer": "output", "inout": "inout"}
_TRUTH = {"0": "false", "1": "true"}


def _code(text: bytes) -> str:
    return _COMMENT_OR_STRING.sub(" ", text.decode("latin-1")).lower()


def strings(text: bytes) -> list[str]:
    return [string for string in _COMMENT_OR_STRING.findall(text.decode("latin-1")) if string]


def entities(text: bytes) -> set[str]:
    return set(re.findall(r"\bentity\s+(\w+)\s+is\b", _code(text)))


def in_order(files: Mapping[str, bytes]) -> list[str]:
    """The names in their own order, except that a unit comes before the files that use it."""
    codes = {name: _code(text) for name, text in files.items()}
    home: dict[str, str] = {}
    for name, code in codes.items():
        for words in re.findall(_UNIT, code):
            unit = " ".join("".join(words).split())
            if home.setdefault(unit, name) != name:  # GHDL would keep the later one, and go on
                raise InputError(f"{home[unit]} and {name} both declare {unit}")
    uses = (
        r"(?:\bwork\s*\.|\b(?:architecture|configuration)\s+\w+\s+of\b|\bpackage\s+body\b)\s*(\w+)"
    )
    needs = {n: [home[u] for u in re.findall(uses, code) if u in home] for n, code in codes.items()}
    return after_their_needs(needs)


def check_one_meaning(files: Mapping[str, bytes], entity: str) -> None:
    """Refuse a top of which GHDL would take the last architecture, and pass over the rest."""
    pattern = rf"\b((?:architecture|configuration)\s+\w+)\s+of\s+{entity.lower()}\s+is\b"
    found = [
        f"{unit} in {name}"
        for name, text in files.items()
        for unit in re.findall(pattern, _code(text))
    ]
    if len(found) > 1:
        raise InputError(
            f"{entity} has {' and '.join(found)}: "
            "name only one architecture's file, or put a top around it"
        )


def _interface(text: bytes, entity: str, kind: str) -> dict[str, list[str]]:
    """Each name of an entity's generic or port clause, with the words after its colon."""
    header = re.search(rf"(?s)\bentity\s+{entity.lower()}\s+is\b(.*?)\bend\b", _code(text))
    clause = re.search(rf"(?s)\b{kind}\s*\((.*)", header[1]) if header else None
    outermost, depth = "", 0
    for letter in clause[1] if clause else "":
        depth += (letter == "(") - (letter == ")")
        if depth < 0:
            break
        outermost += letter if depth == 0 else " "
    found = {}
    for item in outermost.split(";"):
        names, _, rest = item.partition(":")
        for name in re.findall(r"(\w+)\s*(?:,|$)", names):
            found[name] = re.findall(r"\w+", rest.partition(":=")[0])
    return found


def ports(text: bytes, entity: str) -> dict[str, str]:
    """An entity's ports and their directions, in Verilog's words."""
    found = _interface(text, entity, "port").items()
    return {name: _DIRECTIONS.get("".join(words[:1]), "input") for name, words in found}


def generics(text: bytes, entity: str) -> dict[str, list[str]]:
    """An entity's generics, each with the words of its type."""
    return _interface(text, entity, "generic")


def literal(value: str, kind: list[str]) -> str:
    """A value as GHDL wants it for a generic of this type."""
    if "boolean" in kind:
        return _TRUTH.get(value, value)
    if {"std_logic", "std_ulogic", "bit"} & {*kind} and len(value) == 1:
        return f"'{value}'"
    return value.strip('"')
