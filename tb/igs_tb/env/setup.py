"""What `igs sim` tells a bench about the design under test (DUT), through the environment.

The command itself needs only this module of the folder, and so starts without importing cocotb.
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from igs.core import Core
from igs.errors import InputError
from igs_tb.traffic.claims import EVERYTHING, Claims
from igs_tb.traffic.judge import check_tolerance
from igs_tb.traffic.pauses import PATIENCE

VARIABLE = "IGS_BENCH_SETUP"
UNFINISHED = "the test ended without `await bench.finish()`, so its last answers went unchecked"
# A variable that is set until the first reset has acted, and the line that the log then gets.
STARTING_UP, STARTED = "IGS_BENCH_STARTING_UP", "the first reset has acted"
# On Icarus a further top, whose register the bench then sets: see igs_tb.sim.waking.
WAKING_TOP, WAKING_SIGNAL = "igs_start_up", "ended"
MEASUREMENTS = "measurements.json"
NOT_REACHED = "NOT REACHED"  # starts a measurement that says what a run has not shown
HEARTBEAT = "heartbeat"  # a file that holds a recent clock's number for as long as a Bench runs
MARKER = "marker"  # a file that holds the time of the worst LLR that failed, in ps
FOREIGN_PATIENCE = 5 * PATIENCE  # a foreign top may be much slower than the core
PERIOD_NS = 10  # of the streams' clock
SHORTEST_PERIOD_NS, LONGEST_PERIOD_NS = 0.1, 1000  # of another clock: 10 GHz to 1 MHz


def core_with(parameters: Mapping[str, int]) -> Core:
    """The build that has a design's parameters, and for those that it lacks a preset's."""
    only_direct = parameters.get("INTERFERERS") or parameters.get("NT") == 1
    preset = Core.preset("direct" if parameters.get("DIRECT", only_direct) else "paper")
    values = {k: type(v)(parameters.get(k.upper(), v)) for k, v in vars(preset).items()}
    return Core(**values)


class PortError(InputError):
    """The design lacks a port, or has it in another form."""


@dataclass(frozen=True)
class Setup:
    """The defaults describe this project's own sources, which are held to their exact timing."""

    replaced: bool = False  # some sources are a user's, so only timing that a link needs is held
    foreign: bool = False  # the top is a user's, and is held to AXI4-Stream and the frames alone
    clock: str = "clk"
    reset: str = "rst"
    reset_low: bool = False
    prefixes: Sequence[str] = ("s_axis_h", "s_axis_y", "m_axis_llr")
    tolerance: float | None = None  # percent of LLR error; None: bit-true
    malformed: bool = False  # a foreign top gets malformed frames too
    tests: str = ""  # the path of a user's file of tests
    parameters: Mapping[str, int] = field(default_factory=dict, hash=False)  # had by the top or not
    ports: Mapping[str, str] = field(default_factory=dict, hash=False)  # as Design.ports has them
    other_clocks: Mapping[str, float] = field(default_factory=dict, hash=False)  # periods in ns
    patience: int | None = None  # clocks with no transfer that count as a hang; None: the usual
    ties: Mapping[str, int] = field(default_factory=dict, hash=False)  # inputs' values
    claims: Claims = EVERYTHING
    vectors: int | None = None  # of the run without a reset; None: the usual, if time allows
    data: str = ""  # the path of port words to play, from igs_tb.traffic.recording
    # Bounds on the measured figures: none, one for all of them, or one for each.
    max_latency: Sequence[float] = field(default_factory=list, hash=False)
    max_clocks_per_vector: Sequence[float] = field(default_factory=list, hash=False)
    skips: bool = False  # leave out a user's tests that are marked so, even if a pattern names them

    def __post_init__(self) -> None:
        self.claims.check_suits(self.tolerance)
        if self.vectors is not None and self.vectors < 1:
            raise InputError(f"the long run has at least 1 vector, not {self.vectors}")
        if self.tolerance is not None:
            check_tolerance(self.tolerance)
        for name, period in self.other_clocks.items():
            if not SHORTEST_PERIOD_NS <= period <= LONGEST_PERIOD_NS:
                raise InputError(
                    f"the period of {name} must be {SHORTEST_PERIOD_NS} to {LONGEST_PERIOD_NS} ns, "
                    f"not {period:g}"
                )
        if self.patience is not None and self.patience < 1:
            raise InputError(f"the patience must be at least 1 clock, not {self.patience}")
        if len(set(self.prefixes)) != 3 or len(self.prefixes) != 3:
            raise InputError(
                f"give three prefixes, of H, y and the LLRs, not {','.join(self.prefixes)}"
            )

    @property
    def excuses_start_up(self) -> bool:
        """A user's checks need not wait for a reset, as the core's do."""
        return self.replaced or self.foreign

    @classmethod
    def given(cls) -> "Setup":
        """That of the present simulation; the defaults unless `igs` started it."""
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")), claims=Claims.given())

    def environment(self) -> dict[str, str]:
        own = {name: value for name, value in asdict(self).items() if name != "claims"}
        return {VARIABLE: json.dumps(own), **self.claims.environment()}
