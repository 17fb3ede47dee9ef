"""Any design with the detector's three streams, checked at its ports alone.

It is held to AXI4-Stream and to the frames of docs/ports.md. Its timing is only measured.
"""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import cocotb

from igs_tb.benches import detector, hard_channels, long_runs, recorded
from igs_tb.benches.player import FOREVER, Player
from igs_tb.env import signals
from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.ports import Ports
from igs_tb.env.setup import NOT_REACHED, Setup
from igs_tb.env.streams import known, now
from igs_tb.traffic import directed, hard, judge
from igs_tb.traffic.claims import Claims
from igs_tb.traffic.contract import Contract
from igs_tb.traffic.coverage import Coverage
from igs_tb.traffic.pauses import NONE, PAUSES, QUIET, Pauses
from igs_tb.traffic.situations import Space
from igs_tb.traffic.tagged import Stimulus

SETUP = Setup.given()
BIT_TRUE = SETUP.tolerance is None
# Words of any size suit only a design that is bit-true on all of them.
ANY_WORDS = BIT_TRUE and not SETUP.claims.limits
VECTORS = 24 if BIT_TRUE else 64  # an error needs more of them to be steady
# The stall test gives up on a design that owes so many LLR beats: a queue of 32,768 and a core.
DEEPEST_QUEUE = 34_000
# It also gives up on a slow one after so many clocks, once a queue of 4,096 would be full.
LONGEST_FILL, USUAL_QUEUE = 300_000, 5_000
LARGEST_HELPING = 2_000  # LLR beats' worth of vectors that the stall test queues at once
# The pauses of H, y and the LLRs, beside those that a situation asks for.
PACES = [
    ("none", "none", "none"),
    ("long", "none", "short"),
    ("short", "heavy", "heavy"),
    ("none", "none", "none"),
    ("none", "short", "heavy"),
]
CONTRACT_SECONDS = 600  # after which a very slow simulation says what it has not reached


class BlackBox(Bench):
    """The stimulus keeps within `claims`. With `any_input`, what is beyond them is not judged."""

    def __init__(self, dut: Any, stalls: Pauses = NONE, any_input: bool = False) -> None:
        super().__init__(dut)
        self.claims = SETUP.claims if BIT_TRUE else SETUP.claims.with_default_limits(self.core)
        limits = self.claims.limits if any_input else None
        self.ports = Ports(self, stalls=stalls, links=False, limits=limits)
        self.output = self.ports.llr.monitor
        self.stimulus = Stimulus(self.core, self.rng, limits=self.claims.limits)
        if self.setup.foreign:
            self._tie_other_inputs()

    def _tie_other_inputs(self) -> None:
        """Left open, they would be X under one simulator and random under another."""
        driven = {*self.driven, *self.tied, *self.ports.names}
        tied = []
        for name, direction in signals.declared_ports(self.dut).items():
            if direction == "input" and name not in driven:
                with suppress(AttributeError, TypeError):  # left out by `ifdef, or an array
                    if not signals.has_default(getattr(self.dut, name)):
                        getattr(self.dut, name).value = 0
                        tied.append(name)
        if tied:
            self.note("inputs held at 0", ", ".join(tied))

    def set_pace(self, h_idles: str, y_idles: str, stalls: str) -> None:
        self.ports.h.idles, self.ports.y.idles = PAUSES[h_idles], PAUSES[y_idles]
        self.output.stalls = PAUSES[stalls]

    def send(self, vectors: int = VECTORS) -> None:
        self.ports.send(self.stimulus.frames(vectors))

    async def stall(self) -> int:
        """Hold tready low, and wait for a beat on offer. Returns how many clocks that took."""
        start, self.output.hold = now(), FOREVER
        await self.clocks(2)
        while not known(self.output.bus.valid):
            await self.clocks(1)
        return now() - start

    async def fill(self, passage: int) -> bool:
        """Keep sending to a stalled design. Whether both inputs then stop for `passage` clocks."""
        h, y, start = self.ports.h, self.ports.y, now()
        vectors, taken = VECTORS, -1
        while taken < (taken := h.beats + y.beats):
            deepest = DEEPEST_QUEUE if now() - start < LONGEST_FILL else USUAL_QUEUE
            if (h.done or y.done) and len(self.ports.llr.pending) < deepest:
                self.send(vectors)
                vectors = min(2 * vectors, LARGEST_HELPING // self.core.nt)
                taken = -1
            await self.rest(passage)
        return not (h.done or y.done)

    async def run_long(self, run: Callable[[Bench, Ports, Claims], Awaitable[None]]) -> None:
        await self.reset()
        await run(self, self.ports, self.claims)
        await self.finish()

    def judge_only(self, *checks: str) -> None:
        """Of the tolerance's bounds. A bit-true design is still held to every word."""
        if self.ports.tolerance:
            self.ports.tolerance.checks = checks


if SETUP.data:

    @cocotb.test
    async def test_recorded_vectors_are_right(dut: Any) -> None:
        bench = BlackBox(dut, any_input=True)
        await bench.reset()
        await recorded.play(bench, bench.ports, Path(SETUP.data))


# The easy channels come first and the hard ones next, so that a failure is blamed on its cause.
@cocotb.test
async def test_every_frame_is_right_on_easy_channels(dut: Any) -> None:
    bench = BlackBox(dut)
    await bench.reset()
    easy = bench.claims.within(hard.EASY).limits
    bench.ports.send(Stimulus(bench.core, bench.rng, limits=easy).frames(2 * VECTORS))
    await bench.finish()


@cocotb.test
async def test_small_llrs_are_right_in_each_bit_of_each_modulation(dut: Any) -> None:
    bench = BlackBox(dut)
    bench.judge_only(judge.LOSS)  # the rms error of LLRs this small is that of their last bit
    await bench.reset()
    bench.ports.send(directed.small_llrs(bench.core, bench.rng, bench.claims))
    await bench.finish()


if not ANY_WORDS:

    @cocotb.test
    async def test_hard_channels_are_right_up_to_the_limits(dut: Any) -> None:
        bench = BlackBox(dut)
        await bench.reset()
        await hard_channels.map_design(bench, bench.ports)
        await bench.finish()


@cocotb.test
@cocotb.parametrize((("h_idles", "y_idles", "stalls"), PACES[:3]))
async def test_every_frame_is_right(dut: Any, h_idles: str, y_idles: str, stalls: str) -> None:
    """On Rayleigh channels, which combine the conditions."""
    bench = BlackBox(dut)
    bench.set_pace(h_idles, y_idles, stalls)
    await bench.reset()
    bench.send()
    await bench.finish()


@cocotb.test
async def test_whole_contract_is_kept(dut: Any) -> None:
    bench = BlackBox(dut)
    space = Space(bench.core, SETUP.claims, ANY_WORDS, SETUP.malformed)
    contract, coverage = Contract(space, bench.rng), Coverage(space)
    player = Player(bench, bench.ports, coverage)
    last_second = time.monotonic() + CONTRACT_SECONDS
    await bench.reset()
    await player.play([contract.lone()])
    for scripts, pace in zip(contract.rounds(), cycle(PACES), strict=False):
        bench.set_pace(*pace)
        await player.play(scripts)
        if time.monotonic() > last_second and not SETUP.vectors:
            bench.note("the contract", "cut short to save time; --vectors sends all")
            break
    faults = coverage.faults(SETUP.tolerance or 0)
    check(not faults, "\n".join(faults))
    bench.note("coverage", str(coverage))
    await bench.finish()


@cocotb.test
async def test_output_stalled_until_the_inputs_stop_loses_nothing(dut: Any) -> None:
    bench = BlackBox(dut, PAUSES["short"])
    await bench.reset()
    bench.send()
    passage = await bench.stall() + QUIET * bench.slowness
    if not await bench.fill(passage):
        words = f"the inputs never stopped, with {len(bench.ports.llr.pending)} beats owed"
        bench.note("check of a full design", f"{NOT_REACHED}: {words}")
    bench.output.hold = 0
    await bench.finish(quiet=passage // bench.slowness)


@cocotb.test
async def test_latency_and_throughput_are_measured(dut: Any) -> None:
    bench = BlackBox(dut)
    await bench.reset()
    if not BIT_TRUE:  # the few vectors of the latency would give no steady error by themselves
        bench.send()
        await bench.finish()
    await detector.measure_latency(bench, bench.ports, ["realistic"], bench.claims)
    await detector.measure_throughput(bench, bench.ports, detector.COUNTED[:2], bench.claims)


@cocotb.test
async def test_bursts_of_channels_after_resets(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.bursts_after_resets)


@cocotb.test
async def test_long_run_on_one_channel(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.one_channel)


@cocotb.test
async def test_long_run_of_many_channels(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.no_reset)
