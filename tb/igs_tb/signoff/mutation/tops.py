"""Score the bench for users' tops, at a tolerance of 1 %, with mutants of two such tops."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from igs.core import Core
from igs.errors import CheckError, InputError
from igs_tb.design.sources import Design, checkout, rtl_dir
from igs_tb.env.setup import Setup
from igs_tb.host.tools import RefusedError
from igs_tb.host.verdicts import ToolError
from igs_tb.signoff.mutation import score
from igs_tb.signoff.mutation.campaign import Status, Verdict, staged
from igs_tb.signoff.mutation.ladder import elaborated
from igs_tb.signoff.mutation.mutants import Mutant
from igs_tb.signoff.mutation.retry import first_line, retried
from igs_tb.sim.runner import Run

# It takes every branch of the example, and has frames of several beats on all three ports.
CORE = replace(Core.preset("direct", 4, 2, interferers=1), y_lanes=2, symbols_out=True)
SETUP = Setup(tolerance=1, patience=1000)
NAMES = ("own_detector", "flow_control")
FLOW_CONTROL = ("ingress", "skid", "egress", "fifo", "framer", "burst", "hold")
# Of the mutants that count. About a tenth change only a rate, or a value that no answer shows, and
# this leaves room for the luck of a sample of 60.
LEAST_CAUGHT = 0.75


@dataclass(frozen=True)
class Top:
    module: str
    folder: Path
    files: tuple[str, ...]  # the endings of the names of those to mutate

    @property
    def design(self) -> Design:
        return Design(self.module, CORE.parameters, self.folder)

    def runs(self, rtl: Path, seed: int) -> Iterator[Run]:
        """For a copy of the folder. Icarus builds at once, but is slow to run the core."""
        run = Run("faults", CORE, "icarus", seed, top=self.module, setup=SETUP)
        if self.folder == rtl_dir():
            yield replace(run, rtl=rtl, test="stalls=heavy")
            yield replace(run, rtl=rtl, simulator="verilator")
        else:
            yield replace(run, sources=sorted(rtl.iterdir()))


def both() -> dict[str, Top]:
    if not (root := checkout()):
        raise InputError("these mutants are made from examples/own_detector, so need a checkout")
    example = Top("mmse_detector", root / "examples" / "own_detector", (".sv",))
    core = Top("igs_detector", rtl_dir(), tuple(f"igs_{name}.v" for name in FLOW_CONTROL))
    return dict(zip(NAMES, (example, core), strict=True))


class Judge:
    """Raises CheckError unless the top itself passes."""

    def __init__(self, top: Top, seed: int) -> None:
        self._top, self._seed, self.sources = top, seed, top.design.read()
        with staged(self.sources) as rtl:
            self._code = elaborated(top.design, rtl)
            for run in top.runs(rtl, seed):
                try:
                    _simulate(run)
                except CheckError as error:
                    raise CheckError(f"with no mutant, {top.module} fails:\n{error}") from None

    def __call__(self, mutant: Mutant) -> Verdict:
        with staged(mutant.applied_to(self.sources)) as rtl:
            code = retried(partial(elaborated, self._top.design, rtl))
            if code in (None, self._code):
                return Verdict(Status.IDLE if code else Status.BROKEN)
            undecided = {}
            for run in self._top.runs(rtl, self._seed):
                try:
                    retried(partial(_simulate, run))
                except ToolError as error:
                    undecided[run.simulator] = str(error)
                except (RefusedError, InputError):
                    return Verdict(Status.BROKEN)
                except CheckError as error:
                    return Verdict(Status.CAUGHT, run.simulator, first_line(error), undecided)
            return Verdict(Status.SURVIVED, undecided=undecided)


def _simulate(run: Run) -> None:
    with TemporaryDirectory() as folder:
        run(Path(folder))


def harmless() -> dict[str, str]:
    """The argument for each survivor that changes no defined answer, by its name."""
    tables = tomllib.loads(Path(__file__).with_name("harmless.toml").read_text())
    return {name: entry["reason"] for entry in tables["kind"] for name in entry["mutants"]}


def report(verdicts: Mapping[str, Mapping[Mutant, Verdict]]) -> dict[str, Any]:
    """It passes if its "problems" are empty. One that is only argued harmless is missed."""
    reasons = harmless()
    rows = {name: score.tally(own, reasons) for name, own in verdicts.items()}
    whole = {mutant: verdict for own in verdicts.values() for mutant, verdict in own.items()}
    total = score.tally(whole, reasons)
    problems = [
        f"caught, yet listed in harmless.toml: {mutant.name}"
        for mutant, verdict in whole.items()
        if verdict.status == Status.CAUGHT and mutant.name in reasons
    ]
    if total["share"] < LEAST_CAUGHT:
        problems.append(f"less than {LEAST_CAUGHT:.0%} were caught")
    argued = sum(map(bool, total["survivors"].values()))
    summary = f"{score.in_words(total)}, of which {argued} are argued harmless"
    return {"tops": rows, "summary": summary, "problems": problems}
