"""What every cocotb bench needs: clock, reset, streams, a seed and a time-out."""

import gc
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from numpy.typing import ArrayLike

from igs.core import Core
from igs_tb.design.constants import constant
from igs_tb.env import clocks, notes, pins, signals
from igs_tb.env.attached import Attached
from igs_tb.env.checks import check
from igs_tb.env.ending import at_end
from igs_tb.env.setup import (
    MARKER,
    STARTED,
    STARTING_UP,
    UNFINISHED,
    VARIABLE,
    WAKING_SIGNAL,
    WAKING_TOP,
    PortError,
    Setup,
    core_with,
)
from igs_tb.env.streams import PERIOD_NS, StreamDriver, StreamMonitor, StreamScoreboard, now
from igs_tb.env.watchdog import Watchdog, heartbeat
from igs_tb.traffic.pauses import NONE, QUIET, Pauses

# A foreign top may synchronise its reset.
FOREIGN_RESET_CLOCKS, FOREIGN_WAKE_CLOCKS = 16, 4


if VARIABLE in os.environ:
    gc.freeze()  # or searching the imported modules for garbage takes a tenth of the time


class Bench:
    """One test's hold on a design: its clocks and reset, its streams, a seed and a time-out.

        bench = Bench(dut)
        source, sink = bench.source("in", idles=SHORT), bench.sink("out", stalls=LONG)
        await bench.reset()
        source.append([{"x": x} for x in row])
        sink.expect("vector 0", {"total": row.sum()})
        await bench.finish()

    A test that ends with answers unchecked fails, so end each with `finish`. An argument that is
    left out comes from `igs sim`. Any but `patience` makes the design a foreign top, which gets a
    longer reset and is held to AXI4-Stream and the frames alone.

    Args:
        dut: the design that cocotb gave the test.
        core: the build whose words the ports carry. By default, that of the design's parameters.
        clock: the name of the streams' clock, `clk` by default. Its period is 10 ns.
        reset: the name of the reset, `rst` by default.
        reset_low: the reset is active low.
        other_clocks: further clock inputs and their periods in ns, such as `{"core_clk": 7}`.
            Reset and the usual waits are stretched to suit the slowest.
        patience: the clocks with no transfer that count as a hang. By default 4,000, and 20,000
            for a foreign top.

    Attributes:
        dut: as given.
        core: the Core that the ports carry.
        rng: a NumPy generator that is seeded by the run's seed and the test's name.
        clk: the signal of the streams' clock.
        at_finish: functions of no arguments that `finish` calls once all has come.

    Raises:
        PortError: the design lacks a clock or the reset.
        InputError: a period or the patience is out of range.
    """

    def __init__(
        self,
        dut: Any,
        core: Core | None = None,
        *,
        clock: str | None = None,
        reset: str | None = None,
        reset_low: bool | None = None,
        other_clocks: Mapping[str, float] | None = None,
        patience: int | None = None,
    ) -> None:
        check(__debug__, "Python runs with -O or PYTHONOPTIMIZE, which skips a bench's asserts")
        names: dict[str, Any] = {"clock": clock, "reset": reset, "reset_low": reset_low}
        names["other_clocks"] = other_clocks
        names = {key: value for key, value in names.items() if value is not None}
        given = Setup.given()
        foreign = given.foreign or bool(core or names)
        self.setup = replace(given, **names, foreign=foreign, patience=patience or given.patience)
        self.dut = dut
        self.rng = np.random.default_rng(cocotb.RANDOM_SEED)
        self.core = core or self._read_core()
        self.clk = signals.port(dut, self.setup.clock, "clock")
        self.rst = signals.Reset(dut, self.setup.reset, self.setup.reset_low)
        self.driven = [self.clk._name, self.rst.signal._name]  # the inputs of no stream
        self.slowness = clocks.slowness(self.setup.other_clocks)
        self.attached = Attached()
        self.at_finish: list[Callable[[], None]] = []
        self._watchdog, self._marked = Watchdog(self.attached), False
        self._finished_at: int | None = None  # the beats that had come at the last `finish`
        self._pins = pins.HeldPins(self.clk) if foreign else pins.Pins()
        self._drive_reset(True)
        Clock(self.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        self.driven += clocks.start(dut, self.setup.other_clocks, self.driven)
        self.tied = [signals.tie(dut, name, value) for name, value in self.setup.ties.items()]
        self._check_untied(self.driven)
        self._never_reset = True
        cocotb.start_soon(self._watchdog.watch(self.setup, self.slowness, self.own))
        if VARIABLE in os.environ:
            cocotb.start_soon(heartbeat())
        at_end(self._last_word)

    def _drive_reset(self, active: bool) -> None:
        self._pins.drive(self.rst.signal, self.rst.level(active))

    def _check_untied(self, names: Iterable[str]) -> None:
        for name in {*names} & {*self.tied}:
            raise PortError(f"--tie: the bench drives {name} itself")

    def _read_core(self) -> Core:
        if self.setup.parameters:
            return core_with(self.setup.parameters)
        names = (name.upper() for name in vars(Core()) if hasattr(self.dut, name.upper()))
        return core_with({name: int(getattr(self.dut, name).value) for name in names})

    @property
    def own(self) -> bool:
        """The design is this project's, with nothing replaced."""
        return not (self.setup.replaced or self.setup.foreign)

    def _attach(self, entity: Any) -> dict[str, Any]:
        """The design, clock and reset for a driver or a monitor. A part may have its own."""
        if entity is not None and not self.setup.foreign:
            return {"dut": entity}
        names = {"clock": self.clk, "reset": self.rst.signal, "reset_low": self.setup.reset_low}
        return {"dut": self.dut if entity is None else entity, **names}

    def constant(self, name: str) -> int:
        """`IGS_name, from the include files of the design under test."""
        return constant(name, {key.upper(): int(value) for key, value in vars(self.core).items()})

    @cached_property
    def credits(self) -> int:
        """Vectors that may be in the core."""
        return 1 << self.constant("DIRECT_TICKET_BITS" if self.core.direct else "TICKET_BITS")

    @cached_property
    def slots(self) -> int:
        """Channels that a unit keeps, or that the PU admits."""
        if self.core.direct:
            kept = "ADMITTED_SLOT_BITS" if self.dut._name == "igs_pu" else "KEPT_SLOT_BITS"
            return 1 << self.constant(kept)
        return self.ids // 2

    @cached_property
    def ids(self) -> int:
        """A channel's id is its number modulo this."""
        return 2 << self.constant("DIRECT_SLOT_BITS" if self.core.direct else "SLOT_BITS")

    def source(
        self,
        prefix: str,
        idles: Pauses = NONE,
        whole_bursts: bool = False,
        entity: Any = None,
        fields: Collection[str] | None = None,
    ) -> StreamDriver:
        """A StreamDriver on an input stream, which `reset` clears and `finish` waits for.

        `entity` is the part of the design that has the stream, if the top does not. The other
        arguments are StreamDriver's.
        """
        driver = StreamDriver(
            prefix=prefix,
            idles=idles,
            whole_bursts=whole_bursts,
            fields=fields,
            **self._attach(entity),
        )
        self._check_untied(wire._name for wire in driver.bus._signals.values())
        self.attached.sources.append(driver)
        return driver

    def sink(
        self,
        prefix: str,
        stalls: Pauses | None = NONE,
        lane: str = "lane",
        entity: Any = None,
        fields: Collection[str] | None = None,
    ) -> StreamScoreboard:
        """A StreamScoreboard on an output stream, which `reset` clears and `finish` waits for.

        `entity` is as for `source`. The other arguments are StreamMonitor's and StreamScoreboard's.
        """
        monitor = StreamMonitor(prefix=prefix, stalls=stalls, fields=fields, **self._attach(entity))
        if stalls is not None:
            self._check_untied(wire._name for wire in monitor.bus._signals.values())
        monitor.settle *= self.slowness
        self.attached.sinks.append(StreamScoreboard(monitor, lane))
        return self.attached.sinks[-1]

    async def reset(self) -> None:
        """Reset the design, and drop all that is queued or expected.

        It lasts one clock. A foreign top gets 16 periods of its slowest clock, and 4 more to wake.
        Its inputs' valid falls as the reset starts.
        """
        if self._never_reset and not self.own and not signals.is_vhdl():
            self._drive_reset(False)  # an asynchronous reset acts only on its edge
            await Timer(1, "step")
        self._never_reset = False
        if self._pins.misses_next_edge():
            await RisingEdge(self.clk)
        self._drive_reset(True)
        for source in self.attached.drivers():
            source.clear()
            if self.setup.foreign:
                source.halt()
        await RisingEdge(self.clk)
        for source in self.attached.sources:
            source.check_reset()
        for sink in self.attached.sinks:
            sink.drop()
        for watcher in self.attached.watchers:
            watcher.clear()
        if self.setup.foreign:
            await self.rest(FOREIGN_RESET_CLOCKS * self.slowness - 1)
            self._end_start_up()
        elif STARTING_UP in os.environ:  # its one edge has yet to act
            cocotb.start_soon(self._end_start_up_soon())
        self._drive_reset(False)
        for source in self.attached.drivers():
            source.halted = False
        if self.setup.foreign:
            await self.rest(FOREIGN_WAKE_CLOCKS * self.slowness)

    def _end_start_up(self) -> None:
        """From here on, each of the design's own checks counts."""
        if os.environ.pop(STARTING_UP, None):
            print(f"clock {now()}: {STARTED}", flush=True)
            if WAKING_TOP in cocotb.tops:
                cocotb.tops[WAKING_TOP][WAKING_SIGNAL].value = 1

    async def _end_start_up_soon(self) -> None:
        await Timer(1, "step")
        self._end_start_up()

    async def clocks(self, count: int) -> None:
        """Wait for so many rising edges of the streams' clock."""
        await ClockCycles(self.clk, count)

    async def rest(self, count: int) -> None:
        """As `clocks`, where no transfer is due: the wait does not count towards a hang."""
        self._watchdog.resting = True
        try:
            await self.clocks(count)
        finally:
            self._watchdog.resting = False
            self._watchdog.pulse()

    async def pulse(self, signal: Any) -> None:
        """Raise an input for one clock. Like a beat, that shows that the test has not hung."""
        self._watchdog.pulse()
        signal.value = 1
        await self.clocks(1)
        signal.value = 0

    async def drain(self) -> None:
        """Wait until all is sent and all that is expected has come."""
        edge = RisingEdge(self.clk)
        while self.attached.busy():
            await edge

    async def finish(self, quiet: int = QUIET) -> None:
        """Drain, see that no further beat comes, and judge all that has come.

        A test may send more and finish again. It fails if an output has seen no beat at all. With
        no scoreboard to say what is due, it waits until the test's own monitors have fallen quiet.

        Args:
            quiet: the periods of the slowest clock for which a surplus beat is awaited.
        """
        await self.drain()
        own = [] if self.attached.sinks else self.attached.monitors()
        while not all(monitor.clocks for monitor in own):
            await self.clocks(1)
        await self.rest(quiet * self.slowness)
        while any(monitor.clocks[-1] > now() - quiet * self.slowness for monitor in own):
            await self.rest(quiet * self.slowness)
        self._finished_at = self.attached.beats_seen()
        seen = [monitor.beats for monitor in self.attached.monitors()]
        check(
            all(seen or [sum(w.transfers for w in self.attached.watchers)]), "an output saw no beat"
        )
        for judge in self.at_finish:
            judge()

    def timing(self, what: str, clocks: ArrayLike, designed: int, at_most: bool = False) -> None:
        """Timing that no link depends on: asserted for our own sources, and printed for others."""
        low, high = int(np.min(clocks)), int(np.max(clocks))
        holds = high <= designed if at_most else low == high == designed
        found = f"{low} to {high} clocks" if low < high else f"{high} clocks"
        wanted = f"at most {designed}" if at_most else str(designed)
        if self.own:
            check(holds, f"{what}: {found}, not {wanted}")
        else:
            self.note(what, found if holds else f"{found} (ours, with these constants: {wanted})")

    def note(self, name: str, value: object) -> None:
        """Record a measurement, which `igs sim` prints at the end. The value must suit JSON."""
        notes.note(name, value)

    def mark(self, ps: int) -> None:
        """Where the waveform's marker shall stand if this test fails. The first time counts."""
        if not self._marked:
            Path(MARKER).write_text(str(ps))
        self._marked = True

    def _last_word(self, failed: bool) -> str:
        """At the end of the test: why it must fail, if it has not."""
        if failed:
            # With a clock that stands still, a random start may offer one beat.
            if self.setup.foreign and self.attached.sinks and self.attached.beats_seen() <= 1:
                self._suggest_clocks()
            return ""
        unjudged = self.at_finish and self._finished_at != self.attached.beats_seen()
        return UNFINISHED if self.attached.answers_due() or unjudged else ""

    def _suggest_clocks(self) -> None:
        if hint := clocks.hint(self.dut, [*self.driven, *self.tied, *self.attached.wires()]):
            self.dut._log.warning(hint)
            self.note("no right answer came", hint)
