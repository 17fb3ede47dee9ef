"""igs sim: run one cocotb bench and show what it measured."""

import argparse
import glob
import os
import re
import shlex
import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from igs.core import PRESETS, Core
from igs.errors import InputError
from igs_cli.reports.document import write
from igs_tb.design import user_files
from igs_tb.design.sources import Design, header_files, is_whole_core, verilog_files
from igs_tb.env.setup import FOREIGN_PATIENCE, PERIOD_NS, Setup
from igs_tb.sim.runner import (
    BENCHES,
    CAUSE_LINES,
    ITERATIVE,
    SIMULATORS,
    UNITS,
    Run,
    files,
    show_nothing,
    table_of,
)
from igs_tb.sim.tools import BuildError
from igs_tb.traffic.claims import Claims
from igs_tb.traffic.conditions import CONDITIONS
from igs_tb.traffic.demappers import DEMAPPERS

SETTABLE = (*(name.upper() for name in vars(Core()) if name not in ("nr", "nt")), "CORES")
SWITCHES = tuple(name.upper() for name, value in vars(Core()).items() if isinstance(value, bool))
MANY: dict[str, Any] = {"action": "append", "default": []}  # for an option that may be repeated
MOST_LINES = 30  # that a run prints, without --verbose


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--unit", choices=BENCHES, default="detector", help="the bench (default: detector)")
    add("--preset", choices=PRESETS, default="paper", help="default: paper")
    add("--nr", type=int, default=Core.nr, help="antennas (default: %(default)s)")
    add("--nt", type=int, default=Core.nt, help="users (default: %(default)s)")
    add("--set", **MANY, metavar="NAME=VALUE,...", help=f"any of {', '.join(SETTABLE)}")
    add("--sim", choices=SIMULATORS, default="verilator", help="default: verilator")
    add("--seed", type=int, default=Run.seed, help="default: %(default)s")
    add("--test", **MANY, help="run only the tests whose name contains this; may be repeated")
    add("--keep-going", action="store_true", help="run the remaining tests after a failure")
    add("--waves", action="store_true", help="record every signal, with a view for GTKWave")
    add("--verbose", action="store_true", help="show the whole log")
    add = parser.add_argument_group("your own design").add_argument
    add("--rtl", type=Path, help="another copy of the rtl folder, or just the modules to replace")
    add("--top", default="", metavar="NAME", help="any module with the detector's three streams")
    add(
        "--sources",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="its .v and .sv files; the core's sources are there too",
    )
    add("--clock", default=Setup.clock, metavar="NAME", help="default: %(default)s")
    add(
        "--other-clocks",
        **MANY,
        metavar="NAME=NS,...",
        help=f"further clock inputs and their periods; that of --clock is {PERIOD_NS} ns",
    )
    add("--reset", default=Setup.reset, metavar="NAME", help="default: %(default)s")
    add("--reset-low", action="store_true", help="the reset is active low")
    add(
        "--prefixes",
        default=",".join(Setup.prefixes),
        metavar="H,Y,LLR",
        help="default: %(default)s",
    )
    add(
        "--patience",
        type=int,
        metavar="CLOCKS",
        help=f"clocks with no transfer that count as a hang; usually {FOREIGN_PATIENCE}",
    )
    add("--tests", default="", metavar="FILE", help="your cocotb tests, in place of the bench's")
    add(
        "--tolerance",
        metavar="PERCENT",
        help="the rms error that any user's LLRs may have, which bounds a decoder's loss too; "
        "default: bit-true",
    )
    add("--vectors", type=int, metavar="N", help="the length of the long run; default: 5000")
    add = parser.add_argument_group("what your design declares").add_argument
    add(
        "--limits",
        **MANY,
        metavar="NAME=VALUE,...",
        help=f"the hardest {', '.join(CONDITIONS)} that it is built for",
    )
    add("--qam", **MANY, metavar="4,16,...", help="its modulations; default: all")
    add("--demapper", choices=DEMAPPERS, default=Claims.demapper, help="default: %(default)s")
    add("--no-flags", action="store_true", help="it does not set saturated and not_converged")


def _items(lists: list[str]) -> list[str]:
    """Of an option that may be repeated, and takes a list with commas or spaces."""
    return ",".join(lists).replace(",", " ").split()


def _settings(lists: list[str]) -> dict[str, Any]:
    settings = {}
    for item in _items(lists):
        name, _, value = item.partition("=")
        if name not in SETTABLE or not value.isdecimal():
            raise InputError(f"--set takes NAME=NUMBER for {', '.join(SETTABLE)}, not {item!r}")
        if name in SWITCHES and int(value) > 1:
            raise InputError(f"{name} must be 0 or 1, not {value}")
        if name == "CORES" and int(value) < 1:
            raise InputError(f"CORES must be at least 1, not {value}")
        settings[name.lower()] = bool(int(value)) if name in SWITCHES else int(value)
    return settings


def _sources(words: list[str]) -> list[Path]:
    """A word is a file or a folder, or else, as make passes it, a list of names and patterns."""
    found = []
    for word in words:
        try:
            names = [word] if os.path.exists(word) else shlex.split(word)
        except ValueError:
            names = [word]
        for name in map(os.path.expanduser, names):
            matches = [name] if os.path.exists(name) else sorted(glob.glob(name, recursive=True))
            if not matches:
                among = "" if name == word else f" (of {word})"
                raise InputError(f"there is no source file {name}{among}")
            for path in map(Path, matches):
                found += [*verilog_files(path), *header_files(path)] if path.is_dir() else [path]
    return found


def _numbers(option: str, lists: list[str], form: str, unit: str) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for item in _items(lists):
        name, _, value = item.partition("=")
        if name in numbers:
            raise InputError(f"{option} names {name} twice")
        try:
            numbers[name] = float(value.removesuffix(unit))
        except ValueError:
            raise InputError(f"{option} takes {form}, not {item!r}") from None
    return numbers


def _claims(args: argparse.Namespace) -> Claims:
    limits, qam = _numbers("--limits", args.limits, "NAME=NUMBER", "dB"), _items(args.qam)
    if not all(points.isdecimal() for points in qam):
        raise InputError(f"--qam takes numbers of points, such as 4,16, not {','.join(qam)!r}")
    points = [int(word) for word in qam] if args.qam else Claims.qam
    return Claims(limits, points, args.demapper, not args.no_flags)


def _setup(args: argparse.Namespace) -> Setup:
    try:
        tolerance = None if args.tolerance is None else float(args.tolerance.removesuffix("%"))
    except ValueError:
        raise InputError(f"--tolerance takes a number of percent, not {args.tolerance!r}") from None
    prefixes = tuple(prefix.strip().removesuffix("_") for prefix in args.prefixes.split(","))
    periods = _numbers("--other-clocks", args.other_clocks, "NAME=NS, a period in ns", "ns")
    for name in (args.top or "_", args.clock, args.reset, *prefixes, *periods):
        if not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise InputError(f"{name!r} is not a name in Verilog")
    names = Setup(clock=args.clock, reset=args.reset, reset_low=args.reset_low, prefixes=prefixes)
    names = replace(names, other_clocks=periods)
    if names != Setup() and not args.top:
        raise InputError("--clock, --other-clocks, --reset, --reset-low and --prefixes need --top")
    run = {"tests": args.tests, "patience": args.patience, "vectors": args.vectors}
    return replace(names, tolerance=tolerance, claims=_claims(args), **run)


def _bench(args: argparse.Namespace) -> Run:
    settings = _settings(args.set)
    cores = settings.pop("cores", Run.cores)
    preset = Core.preset(args.preset)  # at its default size, since a setting may make another legal
    size = {"nr": args.nr, "nt": args.nt, "y_lanes": min(preset.y_lanes, args.nr)}
    core = replace(preset, **size | settings)
    if args.unit in ITERATIVE and core.hidden:
        raise InputError(f"the {args.unit.upper()} takes neither interferers nor a single user")
    setup, rtl, sources = _setup(args), args.rtl, _sources(args.sources)
    if rtl and not is_whole_core(rtl):
        rtl, sources = None, [*sources, *verilog_files(rtl), *header_files(rtl)]
    ours, copy = Design.of(core), Design.of(core, rtl=rtl)
    if sources and not args.top:
        _check_replacement(copy, sources, args.unit, core)
    setup = replace(setup, replaced=replace(copy, sources=sources).read() != ours.read())
    top = "" if (args.top, setup) == (ours.top, Setup()) else args.top
    return Run(args.unit, core, args.sim, args.seed, args.test, cores, rtl, sources, top, setup)


def _check_replacement(design: Design, sources: list[Path], bench: str, core: Core) -> None:
    """Refuse sources that the run would not build: it would pass on the core's own."""
    after = replace(design, sources=sources).read()
    headers = {Path(n).name for n in user_files.read(sources) if n.endswith(user_files.HEADERS)}
    replaced = [n for n in design.read() if n not in after or Path(n).name in headers]
    if not replaced:
        raise InputError("the sources replace no module of the core; name your own with --top")
    solver = {"dsu"} if core.direct else set(ITERATIVE)
    unbuilt = UNITS.keys() - ({bench} if bench in UNITS else {"pu", "lcu", *solver})
    if (units := {Path(name).parent.name for name in replaced}) <= unbuilt:
        names = " and ".join(sorted(units)).upper()
        raise InputError(f"the sources replace the {names}, which this bench and preset leave out")


def run(args: argparse.Namespace) -> None:
    bench = _bench(args)
    live = sys.stderr.isatty() and not args.verbose
    try:
        progress = _status if live else show_nothing
        outcome = bench(
            waves=args.waves, keep_going=args.keep_going, echo=args.verbose, progress=progress
        )
    except BuildError as error:
        lines = str(error).splitlines()
        if args.verbose or len(lines) <= CAUSE_LINES:
            raise
        log = bench.folder / "build.log"
        write(log, str(error))
        raise BuildError("\n".join([*lines[:CAUSE_LINES], f"... Log: {log}"])) from None
    finally:
        if live:
            _status("")

    summary = [str(bench.design), *table_of(outcome.measurements)]
    summary += [*files(outcome.folder, args.waves), f"{len(outcome.tests)} passed, 0 failed"]
    tests = outcome.tests
    if len(tests) + len(summary) > MOST_LINES:  # a line for all the cases of a test
        cases = Counter(test.partition("/")[0] for test in tests)
        tests = [f"{test} ({n} cases)" if n > 1 else test for test, n in cases.items()]
    print(*(f"pass  {test}" for test in tests), *summary, sep="\n")


def _status(text: str) -> None:
    """Rewrite the terminal's last line."""
    width = shutil.get_terminal_size().columns - 1
    print(f"\r\x1b[K{text[:width]}", end="", file=sys.stderr, flush=True)
