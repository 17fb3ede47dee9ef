"""Run a cocotb module on a design. A failed or empty run raises CheckError."""

import json
import math
import re
import shutil
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import Timeout

from igs.atomic import NO_ROOM, write_errors
from igs.errors import InputError
from igs_tb.design import front_end
from igs_tb.design.compilation import Compilation
from igs_tb.design.constants import MACROS_VARIABLE
from igs_tb.design.sources import Design
from igs_tb.env.setup import HEARTBEAT, MARKER, MEASUREMENTS, STARTING_UP, PortError, Setup
from igs_tb.host.tools import build_error, check_room
from igs_tb.sim import cocotb_job, data_files, junit, launch, lcov, results, simulators, summary
from igs_tb.sim.folders import claimed, locked
from igs_tb.sim.outcome import BenchError, BenchVerdictError, Outcome
from igs_tb.sim.results import LOG, Findings
from igs_tb.sim.simulators import SIMULATORS, STAGED, WAVES, Build, Job
from igs_tb.sim.start_up import Checks

TIMEOUT_SECONDS = 1800  # for a test with no Bench, which would find a hang sooner


def show_nothing(_progress: str) -> None:
    """For a run whose progress nobody watches."""


def read(design: Design, simulator: str) -> Compilation:
    if simulator not in SIMULATORS:
        raise InputError(f"the simulators are {', '.join(SIMULATORS)}, not {simulator!r}")
    return front_end.read(design, simulator)


def simulate(
    design: Design, module: str, folder: Path, *, simulator: str = "verilator", **options: Any
) -> Outcome:
    """Read a design, and `run_tests` on it with these options."""
    return run_tests(read(design, simulator), module, folder, **options)


def run_tests(
    sources: Compilation,
    module: str,
    folder: Path,
    *,
    seed: int = 1,
    test: str | Sequence[str] = "",
    keep_going: bool = False,
    waves: bool = False,
    echo: bool = False,
    progress: Callable[[str], object] = show_nothing,
    setup: Setup = Setup(),  # noqa: B008 (it is frozen)
    build: Build | None = None,
) -> Outcome:
    """Run the cocotb tests of a Python module, up to the first that fails unless `keep_going`.

    Verilator starts from a random state. The log goes to sim.log, and to the terminal if `echo`;
    `progress` hears of each test that starts. If another run has `folder`, one beside it is used.
    A `build` that was made elsewhere is copied, and not made again.
    """
    if seed < 0:
        raise InputError(f"the seed must not be negative, not {seed}")
    if setup.tests and not Path(setup.tests).is_file():
        raise InputError(f"there is no file of tests {setup.tests}")
    design, names = sources.design, wanted(test)
    setup = replace(
        setup,
        tests=setup.tests and str(Path(setup.tests).resolve()),
        parameters=design.parameters if setup.foreign or setup.replaced else {},
        ports=sources.ports,
        skips=not names,
    )
    excused = setup.excuses_start_up and sources.simulator != "ghdl"
    checks = Checks(*sources.texts.values()) if excused else None

    def show(line: str) -> None:
        if echo:
            print(line, end="", flush=True)
        if started := results.RUNNING.search(line):
            progress("test {1} of {2}: {0}".format(*started.groups()))

    with claimed(folder) as own, write_errors(f"to {own}", NO_ROOM):
        _clear(own)
        show(sources.listing())
        if build:
            shutil.copytree(build.folder / STAGED, own / STAGED)
        built = build or simulators.build(sources, own, waves)
        show(built.log)
        logs = [(sources.listing() + built.log).encode()]
        coverage: Counter[lcov.Point] = Counter()
        env = _prepare(sources, own) | setup.environment() | ({STARTING_UP: "1"} if excused else {})

        def start(done: Sequence[str]) -> Findings:
            """Simulate the tests that are not done, up to the first that fails."""
            chosen = _pattern(module, names, done, bool(setup.tests))
            job = Job(module, chosen, seed, record=waves and not done)
            command, variables = built.command(job), {**env, **built.variables(job)}
            try:
                found = _findings(command, variables, own, sources.simulator, setup, show, checks)
            finally:  # cocotb's file knows nothing of what the design reported
                (own / results.RESULTS).unlink(missing_ok=True)
            logs.append((own / LOG).read_bytes())
            (own / LOG).write_bytes(b"".join(logs))
            coverage.update(lcov.take(own))
            if job.record and (own / WAVES).exists():
                summary.save_view(design, own, found, setup)
            return found

        runs, done = [start([])], [""]
        # Each failure ends its simulation, so that it can neither stop nor spoil the next test.
        while keep_going and runs[-1].not_run and runs[-1].failed not in done:
            done += [*runs[-1].passed, runs[-1].failed]
            runs.append(start(done))
        noted, failures = own / MEASUREMENTS, _failures(runs, names)
        measured = json.loads(noted.read_text()) if noted.exists() else {}
        outcome = Outcome(results.cases_of(runs, failures), measured, own, coverage)
        message = summary.failure(design, failures, outcome.cases) if failures else ""
        show(_leave_verdict(outcome, f"{design.top}.seed{seed}", message))
    if not failures:
        return outcome
    shown = summary.table_of(measured) if setup.foreign or setup.tolerance is not None else []
    kind = BenchVerdictError if failures[0].verdict else BenchError
    report = "\n".join([message, *shown, *summary.files(own, waves)])
    raise kind(report, *(found.failed for found in failures), outcome=outcome)


def clear_unless_in_use(folder: Path) -> None:
    """Remove what an earlier run left there."""
    if folder.is_dir():
        with suppress(Timeout), locked(folder, wait=False):
            _clear(folder)


def _clear(folder: Path) -> None:
    shutil.rmtree(folder / STAGED, ignore_errors=True)
    views = WAVES, summary.VIEW, MARKER
    for name in (LOG, summary.BUILD_LOG, results.RESULTS, MEASUREMENTS, lcov.COUNTS, *views):
        (folder / name).unlink(missing_ok=True)


def _leave_verdict(outcome: Outcome, suite: str, failure: str) -> str:
    """Returns the lines for the log, in which cocotb's table counts only what the tests saw."""
    verdict = f"FAILED: {failure}" if failure else f"PASSED: {summary.counts(outcome.cases)}"
    lines = f"\nThe run {verdict}\n"
    with (outcome.folder / LOG).open("a", encoding="utf-8", errors="replace") as log:
        log.write(lines)
    (outcome.folder / results.RESULTS).write_text(junit.text({suite: outcome.cases}), "utf-8")
    return lines


def _prepare(sources: Compilation, folder: Path) -> dict[str, str]:
    """Bring what the design and the bench read while they run; returns the environment."""
    data_files.copy(sources, folder)
    if not sources.macros:
        return launch.environment()
    macros = folder.resolve() / STAGED / "macros.vh"
    macros.write_bytes(sources.macros)
    return launch.environment() | {MACROS_VARIABLE: str(macros)}


def wanted(test: str | Sequence[str]) -> list[str]:
    return [part for part in ([test] if isinstance(test, str) else test) if part]


def _pattern(module: str, names: Sequence[str], done: Sequence[str], users: bool) -> str:
    """Matches the full names of the tests to run. A user's file may import tests from others."""
    if users and not (names or done):
        return ""
    left = "".join(rf"(?!.*\.{re.escape(name)}$)" for name in done)
    start = r".*\.[^.]*" if users else rf"{re.escape(module)}\..*"
    return rf"^{left}{start}(?:{'|'.join(map(re.escape, names))})"


def _findings(
    command: Sequence[str | Path],
    env: Mapping[str, str],
    folder: Path,
    simulator: str,
    setup: Setup,
    show: Callable[[str], object],
    checks: Checks | None,
) -> Findings:
    """Run one simulation."""
    (folder / HEARTBEAT).unlink(missing_ok=True)
    seconds = math.inf if setup.vectors or setup.data else TIMEOUT_SECONDS
    code = launch.execute(command, env, folder / LOG, seconds, show)
    if isinstance(code, str):  # Verilator hangs if it cannot write its waves
        check_room(simulator, 0, results.log_of(folder), folder)
        return results.cut_short(results.log_of(folder), code)
    found = results.read(folder, code, checks)
    if found.cause and not found.verdict:
        check_room(simulator, code, results.log_of(folder), folder)
    if code == cocotb_job.BUILD_FAILED:
        raise build_error(simulator, code, results.log_of(folder))
    if found.kind == PortError.__name__:
        raise PortError(found.cause)
    return found


def _failures(runs: Sequence[Findings], names: Sequence[str]) -> list[Findings]:
    """A later simulation may find only skipped tests left. A name that matched none is a fault."""
    failures = [run for run in runs if run.cause and (run is runs[0] or not run.empty)]
    ran = [name for run in runs for name in (*run.passed, run.failed)]
    unmatched = [part for part in names if not any(part in name for name in ran)]
    if unmatched and not failures:
        return [Findings(cause=f"no test ran with {' or '.join(unmatched)} in its name")]
    return failures
