"""Stimulus that is ready to send to any design with the detector's ports."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.random import Generator

from igs.core import Batch, Core
from igs.errors import InputError
from igs_tb.traffic import hard, packing, stimulus
from igs_tb.traffic.claims import Claims
from igs_tb.traffic.conditions import Limits
from igs_tb.traffic.packing import Traffic


class Stimulus:
    """Seeded input for a design. Each call draws new channels, symbols and settings.

    Args:
        core: the build whose sizes and number formats the input has.
        seed: a number, or a generator such as `bench.rng`.
        limits: what the channels keep within, such as `{"spread": 10}`.
        qam: the modulations to send, such as `(4, 16)`.
        demapper: changes no stimulus. It is taken so that one set of declarations serves
            Stimulus, Ports and check_llrs. Those that are left out come from `igs sim`.
        flags: likewise.

    Attributes:
        core: as given.
        rng: the generator that it draws from.
        claims: the declarations, for the generators of igs_tb.traffic.directed.
    """

    def __init__(
        self,
        core: Core,
        seed: int | Generator = 1,
        *,
        limits: Limits | None = None,
        qam: Collection[int] | None = None,
        demapper: str | None = None,
        flags: bool | None = None,
    ) -> None:
        self.core, self.rng = core, np.random.default_rng(seed)
        self.claims = Claims.given(limits=limits, qam=qam, demapper=demapper, flags=flags)

    def batch(self, vectors: int, kind: str = "realistic") -> Batch:
        """Vectors and their channels as arrays of port words, to change or to pack yourself.

        Args:
            vectors: how many. About half of them keep the channel of the one before.
            kind: "realistic" is QAM through Rayleigh channels at 0 to 40 dB. "random" is unrelated
                words of any size, and "corner" extreme ones; both suit only a bit-true design, and
                keep to no limit.
        """
        if kind not in stimulus.KINDS:
            raise InputError(f"the kinds of stimulus are {', '.join(stimulus.KINDS)}, not {kind!r}")
        if vectors < 1:
            raise InputError(f"a batch has at least one vector, not {vectors}")
        return stimulus.KINDS[kind](self.core, self.rng, vectors, self.claims)

    def steps(self) -> Iterator[hard.Step]:
        """Hard channels, one condition at a time and up to its limit. Judge each `batch` alone."""
        return hard.steps(self.core, self.rng, self.claims)

    def frames(self, vectors: int, kind: str = "realistic") -> Traffic:
        """As `batch`, packed into frames for `Ports.send`. Tags are random, so each bit counts."""
        return frames(self.core, self.rng, self.batch(vectors, kind))


def frames(core: Core, rng: Generator, batch: Batch) -> Traffic:
    """A batch's frames, with random tags."""
    traffic = packing.pack(core, batch)
    tags = np.resize(rng.permutation(packing.TAGS), len(batch.y))
    traffic.y.tag[:] = tags.repeat(traffic.y.frames()[1])
    return traffic
