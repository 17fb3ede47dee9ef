"""What a user is shown of a run: its figures, its failures, its files and a view of its waves."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from tabulate import tabulate

from igs.errors import InputError
from igs_tb.design.sources import Design
from igs_tb.env.link_table import Link, table
from igs_tb.env.setup import MARKER, Setup, core_with
from igs_tb.sim.junit import FAILED, Case, Status
from igs_tb.sim.results import LOG, NOT_RUN, Findings
from igs_tb.sim.simulators import WAVES

VIEW, BUILD_LOG = "waves.gtkw", "build.log"
CAUSE_LINES = 20  # that a failure shows


def table_of(measurements: Mapping[str, object]) -> list[str]:
    rows = tabulate(measurements.items(), tablefmt="plain", disable_numparse=True)
    return [f"  {line}" for line in rows.splitlines()]


def files(folder: Path, waves: bool) -> list[str]:
    """Lines that name what a run left in its folder."""
    lines = [f"Log: {folder / LOG}"]
    if (folder / WAVES).exists():
        lines.append(f"Waveform: {folder / WAVES}")
        lines.append(f"View it: {shlex.join(['gtkwave', str(folder / VIEW)])}")
    elif waves:
        lines.append(f"Waveform: if any, in the simulator's own format, in {folder}")
    return lines


def counts(cases: Sequence[Case]) -> str:
    passed = sum(case.status == Status.PASSED for case in cases)
    failed = sum(case.status in FAILED for case in cases)
    not_run = sum(case.message == NOT_RUN for case in cases)
    return f"{passed} passed, {failed} failed" + (f", {not_run} not run" if failed else "")


def failure(design: Design, failures: Sequence[Findings], cases: Sequence[Case]) -> str:
    lines = []
    for found in failures:
        cause = found.cause.splitlines()
        if len(cause) > CAUSE_LINES:
            cause[CAUSE_LINES:] = ["... (the log has the rest)"]
        if found.failed:
            cause[0] = f"{found.failed} failed: {cause[0]}"
        lines += cause
    if any(found.failed for found in failures):
        lines.append(counts(cases))
    return f"{design}: " + "\n".join(lines)


def save_view(design: Design, folder: Path, found: Findings, setup: Setup) -> None:
    """A failure by tolerance shows when its test ends, so its bench marks the worst LLR."""
    from igs_tb.sim import gtkwave  # which imports cocotb, and few runs need

    marked, ps = folder / MARKER, found.ps
    if ps is not None and marked.exists():
        ps = min(ps, int(marked.read_text()))
    links = [] if setup.foreign else _streams(design)
    gtkwave.save(folder / WAVES, folder / VIEW, design.top, links, ps, found.cause)


def _streams(design: Design) -> list[Link]:
    """The table for a design's parameters. An array's ports are many cores wide, and fit none."""
    try:
        return [] if "CORES" in design.parameters else table(core_with(design.parameters))
    except InputError:  # another design's parameters, with the same names
        return []
