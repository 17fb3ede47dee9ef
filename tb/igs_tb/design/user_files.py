"""Read a user's project: its sources, and the include files, libraries and data that they need.

The rule: every file that is named is compiled, in that order, or the run is refused. Tools get
only copies, so what is read here is all that they can read, and all that a cache must know.
"""

import filecmp
import os
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from igs.errors import InputError
from igs_tb.design import hdl_files, macros, verilog, vhdl
from igs_tb.design.compilation import FOLDER as FOLDER
from igs_tb.design.compilation import Compilation
from igs_tb.design.compilation import include_folders as include_folders
from igs_tb.design.hdl_files import HEADERS as HEADERS
from igs_tb.design.hdl_files import MODULES as MODULES
from igs_tb.design.hdl_files import VHDL, has_ending
from igs_tb.design.project import Project

MACROS = "options/macros.vh"  # those of the command line, as a file that is compiled first
_READS_DATA = re.compile(rb"(?i)\$readmem|\$fopen|\bfile_open\b|\bread_mode\b|\bfile\s+\w+\s*:")


def read(sources: Sequence[Path]) -> dict[str, bytes]:
    """The text of each file and of all that it includes, by its path from above FOLDER."""
    return dict(compilation(sources, Project()).texts)


def compilation(
    sources: Sequence[Path], project: Project, core: Iterable[bytes] = ()
) -> Compilation:
    """That of the user's files alone. They may replace the modules that the `core`'s texts use."""
    for file in sources:
        hdl_files.check_ending(file)
    if any(has_ending(file, *VHDL) for file in sources):
        return _vhdl(sources, project)
    return _Reader(sources, project, list(core)).compilation()


def data(sources: Sequence[Path], project: Project = Project()) -> dict[str, Path]:  # noqa: B008 (it is frozen)
    """Files that the design may open by a relative name while it runs, by that name."""
    found = compilation(sources, project)
    if not any(_READS_DATA.search(text) for text in found.texts.values()):
        return {}
    strings = vhdl.strings if found.is_vhdl else verilog.strings
    folders = [*(file.parent for file in found.origins.values()), *project.includes, Path.cwd()]
    values = [*project.generics.values(), *(text.partition("=")[2] for text in project.plusargs)]
    wanted = [(value.strip('"'), Path.cwd()) for value in values]  # each with its first folder
    for copy, text in found.texts.items():
        beside = found.origins[copy].parent if copy in found.origins else Path.cwd()
        wanted += [(name, beside) for name in strings(text)]
    files: dict[str, Path] = {}
    for name, beside in dict.fromkeys(wanted):
        if not Path(name).is_absolute() and ".." not in Path(name).parts:
            for file in _files_called(name, [beside]) or _files_called(name, folders):
                if not filecmp.cmp(files.setdefault(name, file), file, shallow=False):
                    raise InputError(
                        f'{files[name]} and {file} differ, and "{name}" could mean either'
                    )
    return files


def _absolute(path: Path) -> Path:
    """Links stay as they are named, unless `..` follows one."""
    plain = os.path.abspath(path)
    return Path(
        plain if os.path.realpath(plain) == os.path.realpath(path) else os.path.realpath(path)
    )


def _each_once(files: Iterable[Path]) -> list[Path]:
    first: dict[str, Path] = {}
    for file in files:
        first.setdefault(os.path.realpath(file), _absolute(file))
    return list(first.values())


def _files_called(name: str, folders: Iterable[Path]) -> list[Path]:
    places = dict.fromkeys(folders)
    return _each_once(folder / name for folder in places if os.path.isfile(folder / name))


def _copy_names(files: Collection[Path], folders: Collection[Path] = ()) -> dict[Path, str]:
    """The copies lie to each other, and to these folders, as the files do."""
    root = os.path.commonpath([*(file.parent for file in files), *folders]) if files else ""
    return {file: f"{FOLDER}/{file.relative_to(root).as_posix()}" for file in files}


def _vhdl(sources: Sequence[Path], project: Project) -> Compilation:
    files = _each_once(file for file in sources if has_ending(file, *VHDL))
    others = (file for file in sources if not has_ending(file, *VHDL))
    for other in (f for f in others if f not in project.unnamed or has_ending(f, *MODULES)):
        raise InputError(f"{files[0]} is VHDL and {other} is Verilog, and no run can mix the two")
    for what in ("includes", "macros", "libraries", "other_tops"):
        if getattr(project, what):
            raise InputError(f"{files[0]} is VHDL, which takes no {what.replace('_', ' ')}")
    names = _copy_names(files)
    texts = {names[file]: hdl_files.text_of(file) for file in files}
    return Compilation(texts, vhdl.in_order(texts), origins={names[file]: file for file in files})


class _Reader:
    """Follows the includes and the instances of some Verilog files, until nothing is missing."""

    def __init__(self, sources: Sequence[Path], project: Project, core: Sequence[bytes]) -> None:
        self.project, self.core = project, core
        self.sources = _each_once(sources)
        self.unnamed = set(map(_absolute, project.unnamed))
        self.given = "".join(f"`define {k} {v}\n" for k, v in project.macros.items()).encode()
        self.folders = [_absolute(p) for p in (*project.includes, *project.libraries) if p.is_dir()]
        self.texts: dict[Path, bytes] = {}
        self.included: dict[Path, dict[str, Path]] = {}  # by each file, and by the name it gives
        self.libraries: list[Path] = []
        self.searched: list[Path] = []  # folders in which a tool must itself find an include file
        for file in self.sources:
            self._add(file)
        for file in _each_once(path for path in project.libraries if not path.is_dir()):
            self._add_library(file)
        known = -1
        while known < (known := len(self.texts)):
            self._follow_includes()
            self._follow_instances()

    def _add(self, file: Path) -> Path:
        """Returns the name by which the file is known, if it has several."""
        if file not in self.texts:
            same = (other for other in self.texts if other.name == file.name)
            if first := next((other for other in same if other.samefile(file)), None):
                return first
            self.texts[file], self.included[file] = hdl_files.text_of(file), {}
        return file

    def _add_library(self, file: Path) -> None:
        """A module that is there already stays as it is."""
        if file not in self.texts and self._add(file) == file:
            others = (text for other, text in self.texts.items() if other != file)
            self.texts[file] = verilog.without(self.texts[file], _units(others))
            self.libraries.append(file)

    def _other_folders(self) -> list[Path]:
        """Those of all files and those between them, and the present one."""
        parents = list(dict.fromkeys(file.parent for file in self.texts))
        root = os.path.commonpath(parents)
        above = (up for parent in parents for up in parent.parents if up.is_relative_to(root))
        return [*dict.fromkeys([*parents, *above, Path.cwd()])]

    def _follow_includes(self) -> None:
        known, others = macros.definitions([self.given, *self.texts.values()]), None
        for file, text in list(self.texts.items()):
            computed = macros.computed_includes(text, known)
            for name in [*verilog.includes(text), *computed]:
                if name in self.included[file]:
                    continue
                found = _files_called(name, [file.parent, *self.folders])[:1]
                if name in computed or not found:  # then no order says which one is meant
                    others = others or self._other_folders()
                    found = _files_called(name, [file.parent, *self.folders, *others])
                for other in found[1:]:
                    if hdl_files.text_of(other) != hdl_files.text_of(found[0]):
                        raise InputError(
                            f"{found[0]} and {other} differ, and the `include in {file} could mean "
                            "either"
                        )
                if found:
                    self.included[file][name] = self._add(found[0])
                if found and name in computed:
                    places = [file.parent, *self.folders, *(others or ())]
                    self.searched.append(next(p for p in places if os.path.isfile(p / name)))

    def _follow_instances(self) -> None:
        """Library folders come before the core's own modules, and include folders after them."""
        if not self.folders:
            return
        texts = [self.given, *self.texts.values()]
        wanted = set(self.project.other_tops).union(*map(verilog.instances, [*texts, *self.core]))
        libraries = [_absolute(path) for path in self.project.libraries if path.is_dir()]
        ours, endings = _units(self.core), [*self.project.endings, *MODULES]
        for name in sorted(wanted - _units(texts)):
            folders = libraries if name in ours else [*libraries, *self.folders]
            files = (folder / f"{name}{ending}" for folder in folders for ending in endings)
            if file := next(filter(os.path.isfile, files), None):
                self._add_library(file)

    def _closure(self, file: Path) -> list[Path]:
        """The file and all that it includes."""
        files = [file]
        for one in files:  # which grows
            files += [other for other in self.included[one].values() if other not in files]
        return files

    def _is_compiled(self, file: Path) -> bool:
        """Whether a source is given to the tools itself, and not only by an `include.

        It may be a piece of a module, or hold a module that would then be there twice.
        """
        text, named = self.texts[file], file not in self.unnamed
        own = macros.defined(text)
        users = {
            other for other in self.texts if other != file and own & macros.used(self.texts[other])
        }
        includers = {other for other, found in self.included.items() if file in found.values()}
        if not includers:
            return named or has_ending(file, *MODULES) or bool(users) or verilog.stands_alone(text)
        if named and (
            macros.only_directives(text) or not any(self._always(o, file) for o in includers)
        ):
            return True
        # It is needed in its place if a source uses its macros before any has included it.
        for source in self.sources[self.sources.index(file) + 1 :]:
            reached = self._closure(source)
            if file in reached:
                return False
            if users & {*reached} and (source not in self.unnamed or has_ending(source, *MODULES)):
                return True
        return False

    def _always(self, includer: Path, file: Path) -> bool:
        """Whether it includes the file whatever the macros are."""
        names = macros.certain_includes(self.texts[includer])
        return any(self.included[includer].get(name) == file for name in names)

    def compilation(self) -> Compilation:
        names = _copy_names(self.texts, self.searched)
        texts = {names[file]: self._pointing_to(names, file) for file in self.texts}
        compiled = [*filter(self._is_compiled, self.sources), *self.libraries]
        files = verilog.in_order({names[file]: texts[names[file]] for file in compiled})
        reached = {names[other] for file in compiled for other in self._closure(file)}
        return Compilation(
            texts | ({MACROS: self.given} if self.given else {}),
            [MACROS, *files] if self.given else files,
            [".", *include_folders(list(texts))] if texts else [],
            {name: file for file, name in names.items()},
            unused=[name for name in texts if name not in reached],
        )

    def _pointing_to(self, names: dict[Path, str], file: Path) -> bytes:
        """Its text, with the path of the copy in each `include: tools differ in where they look."""
        found = {name: names[other] for name, other in self.included[file].items()}
        return macros.with_includes(self.texts[file], lambda name: found.get(name, name))


def _units(texts: Iterable[bytes]) -> set[str]:
    return set().union(*map(verilog.units, texts))
