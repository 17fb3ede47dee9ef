"""The command that repeats a run from here: by make, or by igs without a checkout."""

import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from igs.core import PRESETS, Core
from igs.errors import InputError
from igs_tb.design.project import SOURCES, Option
from igs_tb.design.sources import checkout, rtl_dir
from igs_tb.env.setup import Setup
from igs_tb.sim.simulation import wanted
from igs_tb.traffic.claims import Claims

if TYPE_CHECKING:
    from igs_tb.sim.runner import Run


def build(core: Core, **others: int) -> dict[str, object]:
    """The nearest preset, and what must be set on top of it."""
    changes = {}
    for name in PRESETS:
        try:
            changes[name] = vars(core).items() - vars(Core.preset(name, core.nr, core.nt)).items()
        except InputError:  # it is not built in this size
            continue
    preset = min(changes, key=lambda name: len(changes[name]))
    settings = ",".join(f"{k.upper()}={v:d}" for k, v in sorted(changes[preset] | others.items()))
    return {"PRESET": preset, "NR": core.nr, "NT": core.nt, "SET": settings}


def command_of(run: "Run") -> str:
    cores = {"cores": run.cores} if run.bench == "array" else {}
    tolerance, tests = run.setup.tolerance, run.setup.tests
    # make would run in the checkout, away from the files that a user's sources may name.
    root = checkout()
    if root != Path.cwd() and (run.sources or run.project.options or tests or run.data_options):
        root = None
    rtl = run.rtl if run.rtl and run.rtl != rtl_dir() else None
    first, *more = wanted(run.test) or [""]
    # make's variable takes the sources up to the first other option, which keeps their order.
    options = run.project.options or [(SOURCES, str(file)) for file in run.sources]
    sources = [value for _, value in takewhile(lambda given: given[0] == SOURCES, options)]
    further = [f"--test={test}" for test in more] + _words(options[len(sources) :])
    further += run.data_options
    variables = {
        "UNIT": run.bench,
        **build(run.core, **cores),
        "SIM": run.simulator,
        "SEED": run.seed,
        "TEST": first,
        "RTL": (rtl if root in (None, Path.cwd()) else rtl.resolve()) if rtl else "",
        "TOP": run.top,
        "SOURCES": sources[0] if len(sources) == 1 else shlex.join(sources),
        "TESTS": tests,
        "TOLERANCE": "" if tolerance is None else f"{tolerance:.10g}",
    }
    return _command(variables, run.setup, root, further)


def _command(
    variables: Mapping[str, object], setup: Setup, root: Path | None, more: Sequence[str] = ()
) -> str:
    """`variables` are make's; empty ones are left out. `root` is the checkout to run make in.

    `more` are options for which neither make nor `setup` has a place.
    """
    given = {name: str(value) for name, value in variables.items() if value != ""}
    names = [*_options(setup), *_declarations(setup.claims), *more]
    if root is None:
        return shlex.join(
            [_igs(), "sim", *(f"--{k.lower()}={v}" for k, v in given.items()), *names]
        )
    given |= {"ARGS": shlex.join(names)} if names else {}
    make = ["make", "sim", *(f"{k}={v.replace('$', '$$')}" for k, v in given.items())]
    return shlex.join(make if root == Path.cwd() else [*make, "-C", str(root)])


def _words(options: Sequence[Option]) -> list[str]:
    """A project's options, each as one word, so that a value may start with a dash."""
    return [f"{name}={value}" if name.startswith("--") else name + value for name, value in options]


def _options(setup: Setup) -> list[str]:
    """Those of `igs sim` for which make has no variable."""
    options = []
    if setup.clock != Setup.clock:
        options.append(f"--clock={setup.clock}")
    if setup.reset != Setup.reset:
        options.append(f"--reset={setup.reset}")
    if setup.reset_low:
        options.append("--reset-low")
    if setup.prefixes != Setup.prefixes:
        options.append(f"--prefixes={','.join(setup.prefixes)}")
    if setup.other_clocks:
        periods = (f"{name}={period:.10g}" for name, period in setup.other_clocks.items())
        options.append(f"--other-clocks={','.join(periods)}")
    if setup.patience:
        options.append(f"--patience={setup.patience}")
    if setup.ties:
        options.append(f"--tie={','.join(f'{k}={v}' for k, v in setup.ties.items())}")
    if setup.vectors:
        options.append(f"--vectors={setup.vectors}")
    bounds = {"latency": setup.max_latency, "clocks-per-vector": setup.max_clocks_per_vector}
    for name, values in bounds.items():
        if values:
            options.append(f"--max-{name}={','.join(f'{value:.10g}' for value in values)}")
    return options


def _declarations(claims: Claims) -> list[str]:
    options = []
    if claims.limits:
        limits = (f"{name}={value:.10g}" for name, value in claims.limits.items())
        options.append(f"--limits={','.join(limits)}")
    if claims.qam != Claims.qam:
        options.append(f"--qam={','.join(map(str, claims.qam))}")
    if claims.demapper != Claims.demapper:
        options.append(f"--demapper={claims.demapper}")
    if not claims.flags:
        options.append("--no-flags")
    return options


def _igs() -> str:
    """This installation's command, by its full path unless PATH leads to it."""
    own = Path(sys.executable).with_name("igs")
    return str(own) if own.exists() and shutil.which("igs") != str(own) else "igs"
