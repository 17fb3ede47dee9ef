"""Which files are HDL, where a folder has them, and their text."""

import codecs
import os
from pathlib import Path

from igs.errors import InputError

MODULES = (".v", ".sv")
HEADERS = (".vh", ".svh", ".svi", ".h", ".inc")
VHDL = (".vhd", ".vhdl")
LISTS = (".f", ".F", ".flist", ".vf")
# HDL by other names, which is often encrypted or a netlist. It must not be passed over unnoticed.
OTHER_HDL = (
    ".vp",
    ".svp",
    ".vhdp",
    ".vo",
    ".svo",
    ".vho",
    ".vg",
    ".vm",
    ".vlog",
    ".verilog",
    ".sva",
)


def has_ending(file: str | Path, *endings: str) -> bool:
    return Path(file).suffix.lower() in endings


def check_ending(file: Path) -> None:
    if file.suffix in LISTS:
        raise InputError(
            f"{file} is a file list: give it with -f, or with -F if its paths start at its folder"
        )
    if not has_ending(file, *MODULES, *HEADERS, *VHDL):
        raise InputError(
            f"{file} is no Verilog or VHDL: a source ends in .v, .sv, .vh, .svh or .vhd"
        )


def under(folder: Path, *endings: str) -> list[Path]:
    """Hidden files and folders, such as an editor's, and links to nothing are not sources."""

    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError | NotADirectoryError):
            raise InputError(f"cannot read {error.filename}: {error.strerror}")

    found, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "#")))
        found += [Path(parent, name) for name in names if not name.startswith((".", "#"))]
    return sorted(file for file in found if has_ending(file, *endings) and file.is_file())


def in_folder(folder: Path) -> list[Path]:
    """Its headers, whose macros others may need, and then its other sources."""
    for file in under(folder, *OTHER_HDL):
        raise InputError(
            f"{file} would not be compiled: rename it to .v or .sv, or name the sources one by one"
        )
    files = [*under(folder, *HEADERS), *under(folder, *MODULES, *VHDL)]
    if not files:
        raise InputError(f"no Verilog files under {folder}")
    return files


def text_of(file: Path) -> bytes:
    try:
        text = file.read_bytes().removeprefix(codecs.BOM_UTF8)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError(f"{file} is in UTF-16, which no simulator reads: save it as UTF-8")
    return text
