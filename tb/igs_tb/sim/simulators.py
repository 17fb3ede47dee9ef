"""Build a design for its simulator, once, and say how each run of it starts under cocotb.

A simulator gets only what the front end found, under plain names from the run's folder.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from cocotb_tools import config

from igs.errors import InputError
from igs_tb.design.compilation import VERILOG, Compilation
from igs_tb.design.preprocessed import TIMESCALE
from igs_tb.env.setup import WAKING_TOP
from igs_tb.host import tools
from igs_tb.sim import builds, cocotb_job, cxx, waking
from igs_tb.sim.launch import libpython

SIMULATORS = ("verilator", "icarus", "ghdl", "questa", "xcelium", "vcs")
WAVES = "waves.vcd"  # Verilator writes FST only where the headers of lz4 and zlib are installed
STAGED = ".staged"  # within a run's folder: the texts that are compiled there
_DUMP = """module igs_dump;
    initial begin $dumpfile("{}"); $dumpvars(0, {}); end
endmodule
"""
# Vendors' tools take the Synopsys packages, and shared variables of any type. A component with no
# entity would be left out with a warning, and an assertion in a `-- psl` comment with none.
_VHDL = (
    "-fsynopsys",
    "-frelaxed",
    "-Werror=binding",
    "-fpsl",
    f"--workdir={STAGED}",
    f"-P{STAGED}",
)
# By default GHDL goes on after an `assert` of severity error, and ends with 0.
_VHDL_ASSERTIONS = ("--assert-level=error", "--ieee-asserts=disable-at-0")


class Job(NamedTuple):
    """One simulation of a build."""

    module: str
    tests: str  # a pattern. With none all run, except those marked to be skipped
    seed: int
    record: bool  # the waveform, which the build must allow


Command = Sequence[str | Path]


class Build(NamedTuple):
    folder: Path
    command: Callable[[Job], Command]  # to run in a folder with a copy of its STAGED
    variables: Callable[[Job], Mapping[str, str]]
    log: str = ""  # what the compiler said


def build(found: Compilation, folder: Path, waves: bool, coverage: bool = False) -> Build:
    """In a folder that has no STAGED yet. With `coverage`, a run counts the lines that it ran."""
    found.write(folder / STAGED)
    if found.simulator == "verilator":
        return _verilator(found, folder, waves, coverage)
    if coverage:
        raise InputError(f"coverage is counted on Verilator, and not on {found.simulator}")
    return {"icarus": _icarus, "ghdl": _ghdl}.get(found.simulator, _by_cocotb)(found, folder, waves)


def _variables(top: str, inertial: bool) -> Callable[[Job], Mapping[str, str]]:
    """`inertial`: the simulator can be trusted to delay the bench's writes by itself."""
    search = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    return lambda job: {
        search: os.pathsep.join(filter(None, [str(config.libs_dir), os.getenv(search)])),
        "GPI_USERS": f"{libpython()};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": job.module,
        "COCOTB_TEST_FILTER": job.tests,
        "COCOTB_RANDOM_SEED": str(job.seed),
        "COCOTB_TRUST_INERTIAL_WRITES": f"{inertial:d}",
    }


def _verilator(found: Compilation, folder: Path, waves: bool, coverage: bool) -> Build:
    source = config.share_dir / "lib" / "verilator" / "verilator.cpp"
    main = builds.Main(source, cxx.COLD, (f"-L{config.libs_dir}", "-lcocotbvpi_verilator"))
    program = builds.verilated(found, main, waves=waves, coverage=["line"] if coverage else [])

    def command(job: Job) -> Command:
        state = ["+verilator+rand+reset+2", f"+verilator+seed+{job.seed % (2**31 - 1) + 1}"]
        trace = ["--trace", "--trace-file", WAVES] if job.record else []
        return [program, *state, *trace, *found.design.project.plusargs]

    return Build(folder, command, _variables(found.design.top, inertial=True))


def _sources_and_tops(found: Compilation, folder: Path, dump: bool) -> tuple[list[str], list[str]]:
    """The other tops. With `dump`, one more of each is a module that writes WAVES."""
    sources, tops = [f"{STAGED}/{name}" for name in found.texts], [*found.design.project.other_tops]
    if dump:
        sources.append(f"{STAGED}/igs_dump.v")
        tops.append("igs_dump")
        (folder / sources[-1]).write_text(_DUMP.format(WAVES, found.design.top))
    return sources, tops


def _icarus(found: Compilation, folder: Path, waves: bool) -> Build:
    """cocotb's runner would give it whole paths, which iverilog hands to a shell."""
    design, program = found.design, f"{STAGED}/sim.vvp"
    sources, tops = _sources_and_tops(found, folder, waves)
    for name, text in found.texts.items():
        (folder / STAGED / name).write_bytes(waking.wakeable(text))
    sources.append(f"{STAGED}/{WAKING_TOP}.v")
    tops.append(WAKING_TOP)
    (folder / sources[-1]).write_text(waking.TEXT)
    options = ["-g2005" if found.language == VERILOG else "-g2012", "-o", program]
    options += [f"-s{top}" for top in (design.top, *tops)]
    options += [f"-D{name}={value}" for name, value in design.project.macros.items()]
    options += [f"-P{design.top}.{name}={value}" for name, value in found.parameters.items()]
    said = tools.run([tools.require("iverilog"), *options, *sources], folder)
    # -N: $stop is a failure. -i: the design's messages come in order with the bench's.
    start = [tools.require("vvp"), "-N", "-i", "-m", config.lib_entry("vpi", "icarus"), program]
    return Build(
        folder,
        lambda job: [*start, *design.project.plusargs, "-vcd" if job.record else "-none"],
        _variables(design.top, inertial=False),
        said,
    )


def _ghdl(found: Compilation, folder: Path, _waves: bool) -> Build:
    """Nothing is cached: analysis takes a fraction of a second."""
    ghdl, top = tools.require("ghdl"), found.design.top.lower()
    if '"' in str(folder.resolve()):
        raise InputError(
            f'GHDL cannot keep its libraries in a path with " in it: {folder.resolve()}'
        )
    options, said = [f"--std={'93c' if found.language == '93' else '08'}", *_VHDL], ""
    for library, names in groupby(found.texts, found.libraries.get):
        files = [f"{STAGED}/{name}" for name in names]
        said += tools.run([ghdl, "-a", *options, f"--work={library}", *files], folder)
    start = [ghdl, "--elab-run", *options, f"--work={found.top_library}", top, *_VHDL_ASSERTIONS]
    start.append(f"--vpi={config.lib_entry('vpi', 'ghdl')}")
    start += [f"-g{name}={value}" for name, value in found.parameters.items()]
    plusargs = found.design.project.plusargs
    return Build(
        folder,
        lambda job: [*start, *([f"--vcd={WAVES}"] if job.record else []), *plusargs],
        _variables(top, inertial=True),
        said,
    )


def _by_cocotb(found: Compilation, folder: Path, waves: bool) -> Build:
    """cocotb's runner knows the commercial simulators, and builds at the start of each job."""
    design, simulator = found.design, found.simulator
    tools.require(cocotb_job.PROGRAMS[simulator])
    sources, tops = _sources_and_tops(found, folder, waves and simulator == "vcs")
    if tops and simulator == "questa":
        raise InputError("further tops cannot be given to questa; instantiate them in your top")
    for name, value in design.project.macros.items():
        if "+" in value and simulator != "xcelium":
            raise InputError(f"-D: {simulator} would split {name}={value} at the +")
    options = {
        # As in cocotb's Makefile: keep the links visible. Its runner passes on no time scale.
        "questa": ["+acc", "-timescale", TIMESCALE],
        "xcelium": [],
        "vcs": [f"-timescale={TIMESCALE}"],
    }[simulator]
    arguments = {
        "sources": sources,
        "defines": dict(design.project.macros),
        "hdl_toplevel": design.top,
        "parameters": dict(found.parameters),
        "build_args": [*options, *(word for top in tops for word in ("-top", top))],
        "timescale": TIMESCALE.split("/"),
    }

    def command(job: Job) -> Command:
        test = {"test_module": job.module, "hdl_toplevel": design.top, "test_filter": job.tests}
        rest = {"seed": job.seed, "waves": job.record, "plusargs": list(design.project.plusargs)}
        return cocotb_job.command(simulator, arguments, {**test, **rest})

    return Build(folder, command, lambda _: {})
