"""docs/reference.md against the code, and every link of the manual against its target."""

import dataclasses
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import igs
from igs.core import Core
from igs_tb.traffic import pauses

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
REFERENCE = (ROOT / "docs/reference.md").read_text()
PORTS = (ROOT / "docs/ports.md").read_text()
ENTRIES = dict(re.findall(r"(?ms)^### `(\S+)`$(.*?)(?=^##|\Z)", REFERENCE))


def listed(text, heading):
    """The names in the first cells of the tables whose first column has this heading."""
    tables = re.findall(rf"(?m)^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text)
    cells = re.findall(r"(?m)^\| `(.*?)` \|", "".join(tables))
    return [name for cell in cells for name in cell.split("`, `")]


def shape(function):
    parameters = inspect.signature(function).parameters.values()
    return [(p.name, p.kind, p.default) for p in parameters if p.name != "self"]


def check_call(text, function):
    """`text` is such as `await finish(quiet=150)`."""
    waits, name, parameters = re.fullmatch(r"(?s)(await )?(\w+)\((.*)\)", text).groups()
    assert name == function.__name__
    assert shape(eval(f"(lambda {parameters}: None)", vars(pauses))) == shape(function), text
    assert bool(waits) == inspect.iscoroutinefunction(function), text


def fields(thing):
    return (
        [field.name for field in dataclasses.fields(thing)]
        if dataclasses.is_dataclass(thing)
        else []
    )


def has_attribute(thing, name):
    if hasattr(thing, name) or name in fields(thing):
        return True
    return re.search(rf"\bself\.{name}\b[^=\n]* = ", inspect.getsource(thing.__init__))


@pytest.mark.parametrize("path", ENTRIES)
def test_reference_gives_the_true_arguments_defaults_methods_and_attributes(path):
    thing, text = resolve_name(path), ENTRIES[path]
    attributes, members = listed(text, "Attribute"), listed(text, "(?:Method|Name)")
    if call := re.search(r"(?s)```python\n(.*?)\n```", text):
        check_call(call[1], thing)
        arguments = [name for name, _, _ in shape(thing)]
        if thing is Core:  # whose arguments are in the table of parameters
            assert all(f"| `{name.upper()}` |" in PORTS for name in arguments)
        else:
            assert listed(text, "Argument") == arguments
    elif inspect.ismodule(thing):
        assert members
    else:
        assert sorted(attributes) == sorted(fields(thing))
    for member in members:
        found = getattr(thing, re.match(r"(?:await )?(\w+)", member)[1])
        if member.endswith(")"):
            check_call(member, found)
    assert not [name for name in attributes if not has_attribute(thing, name)]


def test_reference_lists_all_that_igs_exports_and_that_the_guides_and_examples_import():
    known = {*ENTRIES}
    for path, text in ENTRIES.items():
        known |= {f"{path}.{name.partition('(')[0]}" for name in listed(text, "Name")}
    wanted = {f"igs.{name}" for name in igs.__all__}
    for file in (ROOT / "docs/guide-verification.md", *ROOT.glob("examples/**/*.py")):
        for module, names in re.findall(r"(?m)^from (igs\S*) import (.*)", file.read_text()):
            wanted |= {f"{module}.{name}" for name in names.split(", ")}
    assert not wanted - known - {"igs.sionna.OFDMLinearDetector"}  # which has a guide of its own


def anchors(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_its_target(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
