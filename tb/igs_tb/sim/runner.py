"""One of the benches on one build of the core, or on a user's design."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from igs.core import Core
from igs.errors import InputError
from igs_tb.design import vhdl
from igs_tb.design.compilation import Compilation
from igs_tb.design.project import SOURCES, Option, Project
from igs_tb.design.project import read as read_project
from igs_tb.design.sources import Design, is_whole_core, rtl_dir
from igs_tb.env.setup import Setup
from igs_tb.sim import replay, simulation
from igs_tb.sim.outcome import BenchError, Outcome
from igs_tb.traffic.claims import EVERYTHING
from igs_tb.traffic.targets import PAPER_LATENCY, sharings

# The parameters that each unit takes. Its bench is the module of igs_tb.benches with its name.
UNITS = {
    "pu": ("NR", "NT", "Y_LANES", "COMPRESS_W", "DIRECT", "INTERFERERS", "H_LANES"),
    "iscu": ("NT", "COMPRESS_W"),
    "gsmu": ("NT",),
    "scu": ("NT",),
    "derate": ("NT", "COMPRESS_W"),
    "dsu": ("NT", "INTERFERERS"),
    "lcu": ("NT", "LLR_BITS", "LLR_FRAC", "LLR_NEGATE", "DIRECT", "SYMBOLS_OUT"),
}
ITERATIVE = ("iscu", "gsmu", "scu", "derate")  # the units that the DSU replaces
BENCHES = ("detector", "faults", "client", "array", *UNITS)


@dataclass(frozen=True)
class Run:
    """One of BENCHES on one build of the core."""

    bench: str
    core: Core
    simulator: str = "verilator"
    seed: int = 1
    test: str | Sequence[str] = ""  # run only the tests whose name contains this, or one of these
    cores: int = 2  # of the array
    rtl: Path | None = None
    sources: Sequence[Path] = ()  # a user's files
    top: str = ""  # a foreign top, with the names that `setup` gives
    setup: Setup = field(default_factory=Setup)
    project: Project = field(default_factory=Project)  # what goes with the sources
    data_options: Sequence[str] = ()  # from which `setup.data` was made, for a replay

    def __post_init__(self) -> None:
        if self.top and self.bench not in ("detector", "faults"):
            raise InputError(
                f"a top of your own takes the detector or faults bench, not {self.bench}"
            )
        tolerant = self.bench in ("detector", "faults", "lcu") or self.setup.tests
        if self._close and not tolerant:
            what = "a declaration" if self.setup.tolerance is None else "a tolerance"
            raise InputError(f"{what} is for the detector, faults or lcu bench, not {self.bench}")
        if self.setup.data and (self.bench != "detector" or self.setup.tests):
            raise InputError("--data is for the detector bench, and takes no --tests")
        if self.setup.vectors and (self.setup.data or not self.module.endswith("black_box")):
            raise InputError("only the bench's tests of a design of your own have a long run")
        if self.top in self.project.other_tops:
            raise InputError(f"{self.top} is the top, and cannot be another too")
        self._check_bounds()

    def _check_bounds(self) -> None:
        """A bound on a figure that the run does not measure could not fail."""
        options = {
            "--max-latency": (
                self.setup.max_latency,
                1 if self.core.direct else len(PAPER_LATENCY),
            ),
            "--max-clocks-per-vector": (self.setup.max_clocks_per_vector, len(sharings(self.core))),
        }
        for option, (bounds, figures) in options.items():
            if bounds and not self.module.endswith((".detector", ".black_box")):
                raise InputError(f"{option} needs the detector bench's own tests, which measure it")
            if len(bounds) not in (0, 1, figures):
                raise InputError(f"{option} has {len(bounds)} bounds; the run prints {figures}")

    def with_project(
        self, options: Sequence[Option], rtl: Path | None, simulator: str | None
    ) -> "Run":
        """With a user's files. `rtl` is a whole copy of the core, or just modules to replace.

        Unless a `simulator` is named, VHDL runs on GHDL.
        """
        if rtl and not rtl.is_dir():
            raise InputError(f"no Verilog files under {rtl}")
        if rtl and not is_whole_core(rtl):
            rtl, options = None, [*options, (SOURCES, str(rtl))]
        sources, project = read_project(options)
        ours = Design.of(self.core)
        replaced = bool(options) or bool(rtl and replace(ours, rtl=rtl).read() != ours.read())
        setup = replace(self.setup, replaced=replaced)
        top = "" if (self.top, setup) == (ours.top, Setup()) else self.top
        run = replace(self, rtl=rtl, sources=sources, project=project, setup=setup, top=top)
        usual = "ghdl" if vhdl.sources(run.design) else self.simulator
        return replace(run, simulator=simulator or usual)

    @property
    def _close(self) -> bool:
        """The design is not the bit-true model in all things."""
        return self.setup.tolerance is not None or self.setup.claims != EVERYTHING

    @property
    def design(self) -> Design:
        design = Design.of(self.core, self.cores if self.bench == "array" else None, self.rtl)
        design = replace(design, sources=self.sources, project=self.project)
        if self.top:  # its defaults are unknown, so even a 0 is set
            every = {name.upper(): int(value) for name, value in vars(self.core).items()}
            return replace(design, top=self.top, parameters=every)
        if self.bench not in UNITS:
            return design
        parameters = {k: v for k, v in design.parameters.items() if k in UNITS[self.bench]}
        return replace(design, top=f"igs_{self.bench}", parameters=parameters)

    @property
    def module(self) -> str:
        """That of the tests."""
        close = self.bench in ("detector", "faults") and self._close
        if self.setup.tests:
            return "igs_tb.benches.user_tests"
        at_ports = self.top or close or self.setup.data
        return f"igs_tb.benches.{'black_box' if at_ports else self.bench}"

    @property
    def _tests(self) -> list[str]:
        """Parts of the names of those to run, with those that an option needs; none for all."""
        names = simulation.wanted(self.test) + (["recorded"] if self.setup.data else [])
        bounded = {
            "latency": self.setup.max_latency,
            "throughput": self.setup.max_clocks_per_vector,
        }
        return names + [name for name, bounds in bounded.items() if names and bounds]

    @property
    def command(self) -> str:
        """The command that repeats this run from here: by make, or by igs without a checkout."""
        return replay.command_of(self)

    @property
    def folder(self) -> Path:
        """Runs that differ in seed or sources keep their logs and waveforms apart."""
        words = [self.top or self.bench, *self.design.parameters.values(), self.simulator]
        if self.seed != Run.seed:
            words.append(f"seed{self.seed}")
        given = [self.rtl] if self.rtl and self.rtl != rtl_dir() else []
        given += [*self.sources, *map(Path, filter(None, [self.setup.tests]))]
        if given:
            paths = b"\0".join(bytes(path.resolve()) for path in given)
            words.append(hashlib.sha256(paths).hexdigest()[:8])
        return Path("build", "sim", "-".join(map(str, words)))

    def read(self) -> Compilation:
        """The design as its simulator gets it, unless the run would not check what was named."""
        in_vhdl = vhdl.sources(self.design)
        if in_vhdl and not self.top:
            advice = "which can only be a whole top: name that with --top"
            raise InputError(f"{in_vhdl[-1][1]} is VHDL, {advice}")
        for name in self.project.generics:
            if (name.upper() if in_vhdl else name) in map(str.upper, vars(self.core)):
                advice = "and is set by --nr, --nt, --preset or --set"
                raise InputError(f"-G: {name} is the core's, {advice}")
        found = simulation.read(self.design, self.simulator)
        if not self.top and (self.sources or self.project.libraries or self.project.includes):
            self._check_replacement(found.replaced)
        return found

    def _check_replacement(self, replaced: Sequence[str]) -> None:
        """Refuse sources that the run would not build: it would pass on the core's own."""
        if not replaced:
            raise InputError("the sources replace no module of the core; name your own with --top")
        solver = {"dsu"} if self.core.direct else set(ITERATIVE)
        built = {self.bench} if self.bench in UNITS else {"pu", "lcu", *solver}
        if (units := {Path(name).parent.name for name in replaced}) <= UNITS.keys() - built:
            names = " and ".join(sorted(units)).upper()
            raise InputError(
                f"the sources replace the {names}, which this bench and preset leave out"
            )

    def __call__(
        self, folder: Path | None = None, sources: Compilation | None = None, **options: Any
    ) -> Outcome:
        """Run in `folder`, by default under build/sim, with the options of `run_tests`.

        `sources` are those of `read`, if it has been called already.
        """
        setup = replace(
            self.setup,
            replaced=self.setup.replaced or bool(self.sources or self.project.options),
            foreign=bool(self.top),
            malformed=self.bench == "faults",
        )
        options |= {"seed": self.seed, "test": self._tests, "setup": setup}
        sources, folder = sources or self.read(), folder or self.folder
        try:
            return simulation.run_tests(sources, self.module, folder, **options)
        except BenchError as error:
            replays = [replace(self, test=test).command for test in error.tests]
            error.replays = replays or [self.command]
            raise
