"""Open NumPy, MATLAB, Octave and HDF5 files as named arrays that are read a block at a time.

The kind of file comes from its first bytes. Nothing is unpickled.
"""

import gzip
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from numpy.lib.format import MAGIC_PREFIX

from igs.errors import InputError
from igs_cli.files import hdf5, matlab, npy, octave
from igs_cli.files.foreign import foreign, foreign_zip
from igs_cli.files.variable import (
    MATLAB_NUMBERS,
    MAX_SAMPLES,
    MAX_SAMPLES_IN_MEMORY,
    Variable,
    check_size,
    damage,
    held,
)

__all__ = [
    "MATLAB_NUMBERS",
    "MAX_SAMPLES",
    "MAX_SAMPLES_IN_MEMORY",
    "Variable",
    "check_size",
    "held",
    "opened",
]

HEAD_BYTES = 1 << 12
GZIP = b"\x1f\x8b\x08"
ZIP = (b"PK\3\4", b"PK\5\6")
SIGNATURES = (MAGIC_PREFIX, GZIP, *ZIP, hdf5.SIGNATURE, b"MATLAB", b"# Created by Octave")


@contextmanager
def opened(path: Path) -> Iterator[tuple[dict[str, Variable], bool]]:
    """A file's variables by name, and whether MATLAB or Octave wrote it."""
    with ExitStack() as stack:
        with damage(path):
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():
                raise InputError(f"{path} is a pipe: save its contents to a file first")
            if packed := _head(file).startswith(GZIP):  # as by Octave's -zip
                file = npy.unpack(gzip.GzipFile(fileobj=file), stack)
            variables, from_matlab = _variables(path, file, stack, packed)
            found = {variable.name: variable for variable in variables}
        yield found, from_matlab


def _head(file: IO[bytes]) -> bytes:
    head = file.read(HEAD_BYTES)
    file.seek(0)
    return head


def _variables(
    path: Path, file: IO[bytes], stack: ExitStack, packed: bool
) -> tuple[Iterable[Variable], bool]:
    head = _head(file)
    if not head:
        raise InputError(f"{path} is empty")
    if any(signature.startswith(head) for signature in SIGNATURES):
        raise EOFError("it ends inside its header")
    if head.startswith(MAGIC_PREFIX):
        return npy.npy_variables(path.stem, file, lambda: file), False
    if head.startswith(ZIP):
        archive = stack.enter_context(zipfile.ZipFile(file))
        if not npy.npz_members(archive):
            raise foreign_zip(path, archive.namelist())
        return npy.npz_variables(archive, stack), False
    if hdf5.is_hdf5(file):
        tree = hdf5.Tree(file if packed else path, stack)  # by its path, links lead to other files
        return list(tree), tree.octave or matlab.is_v5(head)
    if matlab.is_v5(head) or matlab.is_v4(head):
        return matlab.matlab_variables(file, v4=not matlab.is_v5(head)), True
    if octave.is_text(head):
        file.seek(0)
        return octave.text_variables(file.read()), True
    raise foreign(path, head)
