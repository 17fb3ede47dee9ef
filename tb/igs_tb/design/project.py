"""A user's project as simulators are told of it: sources, file lists, folders and macros."""

import glob
import os
import re
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from igs.errors import InputError
from igs_tb.design import file_lists, hdl_files

Option = tuple[str, str]  # such as ("-I", "include")
SOURCES = "--sources"
_NAME = re.compile(r"[A-Za-z_][\w$]*")


@dataclass(frozen=True)
class Project:
    """All that goes with a design's sources."""

    includes: Sequence[Path] = ()
    macros: Mapping[str, str] = field(default_factory=dict, hash=False)
    libraries: Sequence[Path] = ()  # files and folders, of which only what is needed is taken
    endings: Sequence[str] = ()  # of the files in those folders, beside the usual
    generics: Mapping[str, str] = field(default_factory=dict, hash=False)  # values as typed
    other_tops: Sequence[str] = ()
    plusargs: Sequence[str] = ()
    unnamed: Collection[Path] = ()  # the sources that were only found in a folder
    options: Sequence[Option] = ()  # as they were given, for a replay


def read(options: Sequence[Option]) -> tuple[list[Path], Project]:
    """The sources in the order given, and the rest. The options are those of `igs sim`."""
    named: list[Path] = []
    sources: list[Path] = []
    paths: dict[str, list[Path]] = {"-I": [], "-y": []}
    values: dict[str, dict[str, str]] = {"-D": {}, "-G": {}}
    words: dict[str, list[str]] = {"+libext": [], "--other-tops": [], "--plusarg": []}
    for place, option, value in _flat(options):
        try:
            if option == SOURCES and os.path.isdir(value):
                sources += hdl_files.in_folder(Path(value))
            elif option == SOURCES:
                named.append(_file(value, "source"))
                sources.append(named[-1])
            elif option == "-v":
                paths["-y"].append(_file(value, "library"))
            elif option in paths:
                paths[option].append(_folder(value))
            elif option in values:
                values[option].update([_assignment(option, value)])
            elif option == "--other-tops":
                words[option] += map(_name, value.replace(",", " ").split())
            else:
                words[option].append(value)
        except InputError as error:
            raise InputError(f"{place}: {error}" if place else str(error)) from None
    return sources, Project(
        includes=paths["-I"],
        macros=values["-D"],
        libraries=paths["-y"],
        endings=words["+libext"],
        generics=values["-G"],
        other_tops=list(dict.fromkeys(words["--other-tops"])),
        plusargs=[f"+{text.removeprefix('+')}" for text in words["--plusarg"]],
        unnamed=sorted(set(sources) - set(named)),
        options=list(options),
    )


def _flat(options: Sequence[Option]) -> Iterator[file_lists.Entry]:
    """With each list and each pattern replaced by what it holds."""
    for option, value in options:
        if option in ("-f", "-F"):
            held = [*file_lists.entries(Path(value).expanduser(), relative=option == "-F")]
            if not held:  # as after a failed export. The run would check the core in its place
                raise InputError(f"the file list {value} is empty")
            yield from held
        elif option == SOURCES:
            yield from (file_lists.Entry("", option, name) for name in _matches(value))
        else:
            yield file_lists.Entry("", option, value)


def _matches(word: str) -> Iterator[str]:
    """A word is a file or a folder, or else, as make passes it, a list of names and patterns."""
    try:
        names = [word] if os.path.exists(word) else shlex.split(word)
    except ValueError:
        names = [word]
    for name in map(os.path.expanduser, names):
        matches = [name] if os.path.exists(name) else sorted(glob.glob(name, recursive=True))
        if not matches:
            among = "" if name == word else f" (of {word})"
            raise InputError(f"there is no source file {name}{among}")
        yield from matches


def _file(name: str, kind: str) -> Path:
    if not os.path.isfile(name):
        raise InputError(f"there is no {kind} file {name}")
    if kind == "source":
        hdl_files.check_ending(Path(name))
    return Path(name)


def _folder(name: str) -> Path:
    if not os.path.isdir(os.path.expanduser(name)):
        raise InputError(f"there is no folder {name}")
    return Path(name).expanduser()


def _name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a name in Verilog")
    return name


def _assignment(option: str, text: str) -> tuple[str, str]:
    """A macro that is given no value is 1."""
    name, equals, value = text.partition("=")
    if option == "-G" and not value:
        raise InputError(f"-G takes NAME=VALUE, not {text!r}")
    if "\n" in value:
        raise InputError(f"the value of {name} has more than one line")
    return _name(name), value if equals else "1"
