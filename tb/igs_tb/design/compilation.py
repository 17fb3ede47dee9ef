"""What a tool is given of a design: copies of its files, the order to compile them in, and the
folders to include from. Every simulator gets the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from igs_tb.design import verilog
from igs_tb.design.hdl_files import HEADERS, MODULES, VHDL, has_ending

INCLUDE = "common"  # the folder of the shared .vh files, within the RTL directory
FOLDER = "user"  # of the copies of a user's files, beside rtl


@dataclass(frozen=True)
class Compilation:
    """All names are paths from the folder that holds the copies."""

    texts: Mapping[str, bytes]
    files: Sequence[str]  # to name to a tool, in order. It finds those that they include by itself
    includes: Sequence[str] = ()
    origins: Mapping[str, Path] = field(default_factory=dict)  # of the copies
    unused: Sequence[str] = ()  # headers in a folder that can act only where they are included

    @classmethod
    def of(cls, texts: Mapping[str, bytes]) -> "Compilation":
        """For a copy of the core, in which an include file is known by its name alone."""
        shared = f"rtl/{INCLUDE}"
        headers = [PurePosixPath(n) for n in texts if n.startswith("rtl/") and n.endswith(HEADERS)]
        others = {str(header.parent) for header in headers} - {shared}
        folders = [shared, *sorted(others | {"rtl"} if others else ())]
        if users := [name for name in texts if name.startswith(FOLDER)]:
            folders += [".", *include_folders(users)]
        included = {
            PurePosixPath(n).name for text in texts.values() for n in verilog.includes(text)
        }
        alone = {n: text for n, text in texts.items() if PurePosixPath(n).name not in included}
        files = {n: text for n, text in alone.items() if has_ending(n, *HEADERS) and _acts(text)}
        for name, text in alone.items():
            if has_ending(name, *MODULES if name.startswith(("rtl/", FOLDER)) else [".v"]):
                files[name] = text
        return cls(texts, verilog.in_order(files), folders, unused=sorted(alone.keys() - files))

    @property
    def is_vhdl(self) -> bool:
        return any(has_ending(name, *VHDL) for name in self.files)

    @property
    def is_system_verilog(self) -> bool:
        """One .sv file, or an `assert` or the like in any, makes all of them so, for simulation."""
        named = any(has_ending(name, ".sv") for name in self.texts)
        return named or any(map(verilog.is_system_verilog, self.texts.values()))

    def write(self, folder: Path) -> list[str]:
        """Write the copies; returns the arguments that give them to a tool in that folder."""
        for name, text in self.texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text)
        return [*(f"-I{name}" for name in self.includes), *self.files]

    def listing(self) -> str:
        """For the log."""
        included = [name for name in self.texts if name not in (*self.files, *self.unused)]
        parts = {
            "Compiled, in this order": self.files,
            "Include files": included,
            "In a folder, but included by nothing and of no effect alone": self.unused,
        }
        lines = []
        for title, names in parts.items():
            lines += [f"{title}:"] if names else []
            lines += [f"  {self.origins.get(name, name)}" for name in names]
        return "\n".join([*lines, ""])


def _acts(header: bytes) -> bool:
    return "`define" in verilog.code(header) or verilog.stands_alone(header)


def include_folders(names: Sequence[str]) -> list[str]:
    """Where a tool must look for an include file whose name is a macro: beside or above a file."""
    folders = (parent.as_posix() for name in names for parent in Path(name).parents[:-1])
    return sorted(set(folders), key=lambda folder: (-folder.count("/"), folder))
