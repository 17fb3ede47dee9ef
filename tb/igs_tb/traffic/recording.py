"""A user's H, y and N0 as port words in a file, which a bench reads a helping at a time."""

import pickle
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from igs.blocks import Shape
from igs.core import Batch, Core
from igs.data.problem import Problem
from igs.padding import pad
from igs.scaling import to_batch

HELPING = 256  # vectors at most


def write(file: Path, core: Core, problem: Problem, shape: Shape) -> None:
    """Padded to the core's size, and at its preset's level. `shape` is that of the vectors."""
    with file.open("wb") as stream:
        pickle.dump(shape, stream)
        for h, y, n0, q, _ in problem.links(HELPING):
            batch = to_batch(core, *pad(core, h, y, q), n0, bits=2, iterations=1)
            small = {name: getattr(batch, name).astype(np.complex64) for name in ("h", "y")}
            pickle.dump(replace(batch, **small), stream)


def shape_of(file: Path) -> Shape:
    with file.open("rb") as stream:
        return tuple(pickle.load(stream))


def helpings(file: Path) -> Iterator[Batch]:
    """In the order of the user's file. Their settings are left to the bench."""
    with file.open("rb") as stream:
        pickle.load(stream)
        while stream.peek(1):
            batch = pickle.load(stream)
            yield replace(batch, h=batch.h.astype(complex), y=batch.y.astype(complex))
