"""What came of a run, and the errors of one that did not pass."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from igs.errors import CheckError
from igs_tb.host.verdicts import VerdictError
from igs_tb.sim import lcov
from igs_tb.sim.junit import Case, Status


@dataclass(frozen=True)
class Outcome:
    cases: Sequence[Case] = ()
    measurements: dict[str, Any] = field(default_factory=dict)
    folder: Path = Path()  # holds results.xml and sim.log, and waves.vcd and waves.gtkw if asked
    coverage: Counter[lcov.Point] = field(default_factory=Counter)  # if it was built for that

    @property
    def tests(self) -> list[str]:
        """Those that passed."""
        return [case.name for case in self.cases if case.status == Status.PASSED]


class BenchError(CheckError):
    """A bench ran and did not pass. `tests` are those that failed."""

    def __init__(self, report: str, *tests: str, outcome: Outcome | None = None) -> None:
        super().__init__(report)
        self.report, self.outcome = report, outcome or Outcome()
        self.tests = [name for name in tests if name]
        self.replays: list[str] = []  # a command for each

    def __str__(self) -> str:
        return "\nreplay: ".join([self.report, *self.replays])


class BenchVerdictError(BenchError, VerdictError):
    """One of the bench's checks failed, or one of the design's own assertions."""
