"""Any design with the detector's three streams, checked at its ports alone.

It is held to AXI4-Stream and to the frames of docs/ports.md. Its timing is only measured.
"""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import cocotb

from igs_tb.benches import detector, hard_channels, long_runs
from igs_tb.env import signals
from igs_tb.env.bench import Bench
from igs_tb.env.ports import Ports, offer
from igs_tb.env.setup import Setup
from igs_tb.env.streams import known, now
from igs_tb.traffic import directed, hard, judge, malformed, stimulus
from igs_tb.traffic.claims import Claims
from igs_tb.traffic.pauses import HEAVY, NONE, PAUSES, QUIET, Pauses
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
ABUSED = 100  # vectors, among which are malformed frames
FOREVER = 1 << 60


class BlackBox(Bench):
    def __init__(self, dut: Any, stalls: Pauses = NONE) -> None:
        super().__init__(dut)
        self.ports = Ports(self, stalls=stalls, links=False)
        self.output = self.ports.llr.monitor
        self.claims = SETUP.claims if BIT_TRUE else SETUP.claims.with_default_limits(self.core)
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

    def send(self, vectors: int = VECTORS, kind: str = "realistic") -> None:
        self.ports.send(self.stimulus.frames(vectors, kind))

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
        while taken < (taken := len(h.clocks) + len(y.clocks)):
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
@cocotb.parametrize(
    ("kind", list(stimulus.KINDS) if ANY_WORDS else ["realistic"]),
    (
        ("h_idles", "y_idles", "stalls"),
        [("none", "none", "none"), ("long", "none", "short"), ("short", "heavy", "heavy")],
    ),
)
async def test_every_frame_is_right(
    dut: Any, kind: str, h_idles: str, y_idles: str, stalls: str
) -> None:
    bench = BlackBox(dut, PAUSES[stalls])
    bench.ports.h.idles, bench.ports.y.idles = PAUSES[h_idles], PAUSES[y_idles]
    await bench.reset()
    bench.send(kind=kind)
    await bench.finish()


@cocotb.test
async def test_absent_user_gets_zeros_and_the_others_are_right(dut: Any) -> None:
    bench = BlackBox(dut)
    await bench.reset()
    bench.ports.send(directed.absent_users(bench.core, bench.rng, bench.claims))
    await bench.finish()


@cocotb.test
async def test_n0_of_zero_saturates_with_the_right_sign(dut: Any) -> None:
    bench = BlackBox(dut)
    await bench.reset()
    # Without noise any interferer is beyond a limit, so only a declared one leaves them out.
    bench.ports.send(directed.no_noise(bench.core, bench.rng, SETUP.claims))
    await bench.finish()


if SETUP.claims.flags:

    @cocotb.test
    async def test_flags_are_not_stuck(dut: Any) -> None:
        bench = BlackBox(dut)
        bench.judge_only()  # what a design makes of clipped input hangs on its formats
        if bench.ports.tolerance:
            bench.ports.tolerance.free = 0
        await bench.reset()
        bench.ports.send(directed.flags(bench.core, bench.rng, bench.claims))
        await bench.finish()


@cocotb.test
async def test_no_channel_is_left_after_a_reset(dut: Any) -> None:
    """Neither the channel in use, nor one that waits for its first vector."""
    bench = BlackBox(dut)
    await bench.reset()
    bench.send()
    offer(bench.ports.h, bench.stimulus.frames(1).h)
    while bench.ports.llr.pending:  # not `drain`: a design need not take an H frame in advance
        await bench.clocks(1)
    await bench.rest(QUIET * bench.slowness)
    await bench.reset()
    bench.ports.send(malformed.with_orphan(bench.core, bench.stimulus.frames(VECTORS)))
    await bench.finish()


@cocotb.test
async def test_output_stalled_until_the_inputs_stop_loses_nothing(dut: Any) -> None:
    bench = BlackBox(dut, PAUSES["short"])
    await bench.reset()
    bench.send()
    passage = await bench.stall() + QUIET * bench.slowness
    if not await bench.fill(passage):
        words = f"NOT REACHED: the inputs never stopped, with {len(bench.ports.llr.pending)} beats"
        bench.note("check of a full design", f"{words} owed")
    bench.output.hold = 0
    await bench.finish(quiet=passage // bench.slowness)


@cocotb.test
async def test_reset_drops_all_that_is_under_way(dut: Any) -> None:
    bench = BlackBox(dut, HEAVY)
    await bench.reset()
    bench.send()
    await bench.output.wait_for_recv()
    await bench.stall()
    await bench.rest(QUIET * bench.slowness)
    await bench.reset()
    bench.output.hold = 0
    bench.send()
    await bench.finish()


@cocotb.test
async def test_reset_within_a_frame_leaves_nothing_behind(dut: Any) -> None:
    """Each frame but one is whole, as a design may take either input first."""
    bench = BlackBox(dut)
    for cut in ("h", "y"):
        await bench.reset()
        for port, beats in vars(bench.stimulus.frames(1)).items():
            offer(getattr(bench.ports, port), beats[: len(beats) // 2] if port == cut else beats)
        await bench.rest((2 * bench.core.nr + QUIET) * bench.slowness)
        await bench.reset()
        bench.send()
        await bench.finish()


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
async def test_long_run_on_one_channel(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.one_channel)


@cocotb.test
async def test_long_idle_keeps_the_channel(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.idle_channel)


@cocotb.test
async def test_long_run_of_many_channels(dut: Any) -> None:
    await BlackBox(dut).run_long(long_runs.no_reset)


if SETUP.malformed:

    @cocotb.test
    @cocotb.parametrize(pauses=["none", "heavy"])
    async def test_malformed_frames_are_flagged(dut: Any, pauses: str) -> None:
        bench = BlackBox(dut, PAUSES[pauses])
        await bench.reset()
        bench.ports.send(malformed.each_bad_length(bench.core, bench.rng, ABUSED, bench.claims))
        await bench.finish()
        if ANY_WORDS:
            await bench.reset()
            bench.ports.send(malformed.abusive(bench.core, bench.rng, ABUSED, bench.claims))
            await bench.finish()
