"""The way of a user's data to its LLRs, for `igs.detect` and the commands.

1. A `Problem` holds the arrays, and hands out blocks with one N0, estimating Q if it must.
2. `survey` reads all of them: to refuse bad values, to measure the noise, and to check the fit.
3. `run` gives each block to the `Detector`, which pads it, scales it and calls an engine.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from igs.checks import fit, residual
from igs.checks.advice import Findings
from igs.checks.sample import Sample
from igs.data import n0_axes
from igs.data.problem import Link, Problem
from igs.detector import Detection, Detector
from igs.errors import InputError
from igs.noise.omissions import Omissions
from igs.padding import size_fault
from igs.wording import ARGUMENTS, Wording


class Job:
    """With `check`, data that certainly does not fit its model or detector raises `InputError`."""

    def __init__(
        self, problem: Problem, detector: Detector, check: bool, wording: Wording = ARGUMENTS
    ) -> None:
        nr, nt = problem.h.shape[-2:]
        if fault := size_fault(nr, nt):
            raise InputError(fault)
        detector.check(nr, nt, problem.interferers)
        self.problem, self.detector, self.check, self.wording = problem, detector, check, wording
        self.omissions = Omissions(problem.h.shape[:-2])
        self.findings = Findings(detector)
        self.measured_n0: float | None = None
        self.noise = ""  # how what spare antennas measure compares with N0
        self._surveyed = False
        self._warnings: dict[str, str] = {}

    def settle_n0(self, warn: bool = True) -> None:
        """For an N0 whose axes the user has not named."""
        self.problem, doubt = n0_axes.settled(self.problem)
        if doubt and warn:
            self._warnings["shape of N0"] = f"{doubt}. {self.wording.n0_axes}."

    def measure_n0(self, vectors: int | None = None) -> None:
        """Replaces N0 with the mean of what H and Q leave of y, in all or the first `vectors`."""
        sample = Sample()
        for link in self._links(vectors, None):
            columns = np.concatenate([link.h, link.q], axis=2)
            sample.add(columns, link.y, np.zeros_like(link.n0), link.q[..., :0])
        if not sample.split or not sample.split.terms.any():
            raise InputError(
                f"{self.wording.n0_auto} measures the noise on antennas that the users and "
                f"interferers leave spare, and there are none. Give a value for {self.wording.n0}"
            )
        self.measured_n0 = residual.measured(sample.split)
        one = np.full((1,) * (len(self.problem.y.shape) - 1), self.measured_n0)
        self.problem = replace(self.problem, n0=one)

    def survey(
        self, vectors: int | None = None, progress: Callable[[int], object] | None = None
    ) -> None:
        """Of all or the first `vectors`, so that a fault at the end shows before the work."""
        sample, self._surveyed = Sample(), True
        for link in self._links(vectors, self.omissions):
            sample.add(link.h, link.y, link.n0, link.q)
            if progress:
                progress(link.y.shape[0] * link.y.shape[1])
        if sample.split and sample.split.terms.any():
            self.noise = residual.comparison(sample.split)
        if self.check:
            self.omissions.refuse_residuals(self.wording)
            measured = self.measured_n0 is not None
            self._warnings |= fit.check(sample, self.detector.qam, measured, self.wording)

    def run(self, vectors: int | None = None) -> Iterator[Detection]:
        """Block by block, or only for the first block of so many `vectors`."""
        for link in self._links(vectors, None if self._surveyed else self.omissions):
            detection = self.detector.run(link.h, link.y, link.n0, link.q)
            if self.check and self.detector.direct and detection.saturated.any():
                raise InputError(
                    "symbol energy: a symbol is beyond the core's range, which H and N0 never "
                    "explain. Look for a burst of interference, or a vector on another scale. "
                    f"{self.wording.way_on}"
                )
            self.findings.add(link, detection)
            yield detection
        if self.check and (cause := self.findings.overconfidence()):
            raise InputError(f"confidently wrong: {cause} {self.wording.way_on}")

    def warnings(self) -> dict[str, str]:
        """A sentence for each, by a name that says how many vectors it concerns."""
        counts = self.findings.counts
        counted = {
            f"{name} in {counts[name]:,} of {self.findings.vectors:,} vectors": text
            for name, text in self.findings.advice().items()
        }
        return self.omissions.advice(self.wording) | counted | self._warnings

    def _links(self, vectors: int | None, omissions: Omissions | None) -> Iterator[Link]:
        return islice(self.problem.links(vectors, omissions), 1 if vectors else None)
