"""The options of igs sim, and the run that they ask for."""

import argparse
import math
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from igs.core import PRESETS, Core
from igs.errors import InputError
from igs_cli import file_options, sim_files
from igs_tb.design.project import LIBRARY, SOURCES, STANDARDS
from igs_tb.design.values import number
from igs_tb.env.setup import FOREIGN_PATIENCE, PERIOD_NS, Setup
from igs_tb.sim.runner import BENCHES, ITERATIVE, Run
from igs_tb.sim.simulators import SIMULATORS
from igs_tb.traffic.claims import Claims
from igs_tb.traffic.conditions import CONDITIONS, HEADROOM
from igs_tb.traffic.demappers import DEMAPPERS

SETTABLE = (*(name.upper() for name in vars(Core()) if name not in ("nr", "nt")), "CORES")
SWITCHES = tuple(name.upper() for name, value in vars(Core()).items() if isinstance(value, bool))
MANY: dict[str, Any] = {"action": "append", "default": []}  # for an option that may be repeated
PROJECT: dict[str, tuple[Any, str]] = {
    SOURCES: (
        "FILE",
        "its Verilog, VHDL, .vlt or C files, or folders of HDL; with Verilog the core is there too",
    ),
    "-f": ("FILE", "a file list, whose paths start at the present folder"),
    "-F": ("FILE", "a file list, whose paths start at its own folder"),
    "-I": ("DIR", "an include folder"),
    "-D": ("NAME[=VALUE]", "a macro"),
    "-G": ("NAME=VALUE", "a parameter or generic of the top that the core does not have"),
    "--plusarg": ("TEXT", "for $value$plusargs"),
    "--other-tops": ("NAME,...", "modules to elaborate beside the top, such as glbl"),
    LIBRARY: (("NAME", "FILE"), "VHDL files or folders for that library"),
    "--std": ("|".join(STANDARDS), "the standard of VHDL; default: 08"),
}


class _InOrder(argparse.Action):
    """Keeps several options in one list."""

    def __call__(
        self, _parser: object, args: argparse.Namespace, values: Any, _option: object = None
    ) -> None:
        option = self.option_strings[0]
        if option == LIBRARY and len(values) > 1:  # a replay gives it as this one word
            values = [shlex.join(values)]
        args.project = [*args.project, *((option, value) for value in values)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--unit", choices=BENCHES, default="detector", help="the bench (default: detector)")
    add("--preset", choices=PRESETS, default="paper", help="default: paper")
    add("--nr", type=int, help=f"antennas (default: {Core.nr}, or as --data needs)")
    add("--nt", type=int, help=f"users (default: {Core.nt}, or as --data needs)")
    add("--set", **MANY, metavar="NAME=VALUE,...", help=f"any of {', '.join(SETTABLE)}")
    add("--sim", choices=SIMULATORS, help="default: verilator, or for VHDL ghdl")
    add(
        "--seed",
        default=str(Run.seed),
        metavar="N,...",
        help="one build, and a run for each (default: %(default)s)",
    )
    add("--test", **MANY, help="run only the tests whose name contains this; may be repeated")
    add("--keep-going", action="store_true", help="run the remaining tests after a failure")
    add("--waves", action="store_true", help="record every signal, with a view for GTKWave")
    add("--verbose", action="store_true", help="show the whole log")
    add = parser.add_argument_group("your own design").add_argument
    add(
        "--rtl",
        **MANY,
        type=Path,
        help="another copy of the rtl folder, or just the modules to replace",
    )
    add("--top", default="", metavar="NAME", help="any module with the detector's three streams")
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
    add("--tests", **MANY, metavar="FILE", help="your cocotb tests, in place of the bench's")
    add(
        "--tolerance",
        metavar="PERCENT",
        help="the rms error that any user's LLRs may have, which bounds a decoder's loss too; "
        "default: bit-true",
    )
    add("--vectors", type=int, metavar="N", help="the length of the long run; default: 5000")
    add("--tie", **MANY, metavar="NAME=VALUE,...", help="inputs to hold at another value than 0")
    add = parser.add_argument_group("its project, in the order given").add_argument
    for option, (value, purpose) in PROJECT.items():
        add(
            option,
            action=_InOrder,
            nargs="+" if option in (SOURCES, LIBRARY) else 1,
            choices=STANDARDS if option == "--std" else None,
            dest="project",
            default=[],
            metavar=value,
            help=purpose,
        )
    add = parser.add_argument_group("what your design declares").add_argument
    add(
        "--limits",
        **MANY,
        metavar="NAME=VALUE,...",
        help=f"the hardest {', '.join(CONDITIONS)} that it is built for, and its {HEADROOM}",
    )
    add("--qam", **MANY, metavar="4,16,...", help="its modulations; default: all")
    add("--demapper", choices=DEMAPPERS, default=Claims.demapper, help="default: %(default)s")
    add("--no-flags", action="store_true", help="it does not set saturated and not_converged")
    group = parser.add_argument_group("in your CI")
    add = group.add_argument
    add(
        "--data",
        **MANY,
        type=Path,
        metavar="FILE",
        help="H, y and N0 as for igs detect, to send in place of the bench's tests",
    )
    each = "for every figure printed, or one for each"
    add("--max-latency", **MANY, metavar="N,...", help=f"a bound in clocks, {each}")
    add("--max-clocks-per-vector", **MANY, metavar="X,...", help=f"a bound, {each}")
    sim_files.add_arguments(group)
    file_options.add_problem_arguments(parser)


def seeds(text: str) -> list[int]:
    try:
        found = list(dict.fromkeys(map(int, _items([text]) or [text])))
    except ValueError:
        raise InputError(f"--seed takes whole numbers, such as 3,4,5, not {text!r}") from None
    if min(found) < 0:
        raise InputError(f"the seed must not be negative, not {min(found)}")
    return found


def _bounds(option: str, lists: list[str]) -> list[float]:
    try:
        bounds = [float(word) for word in _items(lists)]
    except ValueError:
        bounds = []
    if lists and not (bounds and all(0 < bound < math.inf for bound in bounds)):
        raise InputError(f"{option} takes a positive number of clocks, not {','.join(lists)!r}")
    return bounds


def _items(lists: list[str]) -> list[str]:
    """Of an option that may be repeated, and takes a list with commas or spaces."""
    return ",".join(lists).replace(",", " ").split()


def settings(lists: list[str]) -> dict[str, Any]:
    found = {}
    for item in _items(lists):
        name, _, value = item.partition("=")
        if name not in SETTABLE or not value.isdecimal():
            raise InputError(f"--set takes NAME=NUMBER for {', '.join(SETTABLE)}, not {item!r}")
        if name in SWITCHES and int(value) > 1:
            raise InputError(f"{name} must be 0 or 1, not {value}")
        if name == "CORES" and int(value) < 1:
            raise InputError(f"CORES must be at least 1, not {value}")
        found[name.lower()] = bool(int(value)) if name in SWITCHES else int(value)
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


def _ties(lists: list[str]) -> dict[str, int]:
    ties: dict[str, int] = {}
    for item in _items(lists):
        name, _, text = item.partition("=")
        value = number(text)
        if value is None:
            raise InputError(f"--tie takes NAME=VALUE, a whole number, not {item!r}")
        if ties.setdefault(name, value) != value:
            raise InputError(f"--tie names {name} twice")
    return ties


def one(option: str, values: list[Any]) -> Any:
    """Of an option that names a file or a folder: none that is named may go unused."""
    if len({*values}) > 1:
        raise InputError(f"{option} takes one, not {' and '.join(map(str, values))}")
    return values[0] if values else None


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
    run = {
        "tests": one("--tests", args.tests) or "",
        "ties": _ties(args.tie),
        "patience": args.patience,
        "vectors": args.vectors,
        "max_latency": _bounds("--max-latency", args.max_latency),
        "max_clocks_per_vector": _bounds("--max-clocks-per-vector", args.max_clocks_per_vector),
    }
    return replace(names, tolerance=tolerance, claims=_claims(args), **run)


def bench(args: argparse.Namespace, usual: Core) -> Run:
    """With its first seed. `usual` has the sizes for those that the options leave out."""
    given = settings(args.set)
    cores = given.pop("cores", Run.cores)
    preset = Core.preset(args.preset)  # at its default size, since a setting may make another legal
    nr, nt = usual.nr if args.nr is None else args.nr, usual.nt if args.nt is None else args.nt
    size: dict[str, Any] = {"nr": nr, "nt": nt, "interferers": usual.interferers}
    core = replace(preset, **size | {"y_lanes": min(preset.y_lanes, nr)} | given)
    if args.unit in ITERATIVE and core.hidden:
        raise InputError(f"the {args.unit.upper()} takes neither interferers nor a single user")
    run = Run(args.unit, core, seed=seeds(args.seed)[0], test=args.test, cores=cores)
    run = replace(run, top=args.top, setup=_setup(args))
    return run.with_project(args.project, one("--rtl", args.rtl), args.sim)
