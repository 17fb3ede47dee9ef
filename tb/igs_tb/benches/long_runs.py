"""Runs that are long enough for a design's counters and time-outs to wrap."""

import time
from collections.abc import Callable, Iterator
from itertools import cycle

from cocotb.triggers import Timer

from igs.core import Batch
from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.ports import Ports, offer
from igs_tb.env.setup import NOT_REACHED
from igs_tb.env.streams import PERIOD_NS, now
from igs_tb.traffic import hard, judge, malformed, packing, stimulus
from igs_tb.traffic.claims import Claims

ON_ONE_CHANNEL, WITHOUT_RESET = 1_100, 5_000  # vectors: past a counter of 10 bits, and one of 12
# Vectors on a channel, on average, in each helping of the run without a reset. A channel for each
# vector fills a design's stores of channels, and shows a count of them that has drifted.
REUSES = 2, 12, 1, 4
# A burst has a channel for each vector: twice as many as the core keeps. With the vectors before
# each reset, the resets meet a count of 6 bits at values that are evenly spread.
BURST, BEFORE_RESET, RESETS = 64, 73, 7
# Vectors are sent in helpings that double. Each is judged alone, so a late fault is not diluted.
FIRST_HELPING, LARGEST_HELPING = 64, 512
# Unless its length was asked for, a run ends with the helping that passes either bound. The
# clocks are enough for the paper preset, and the seconds are for a slow simulator.
MOST_CLOCKS, MOST_SECONDS = 750_000, 60


async def one_channel(bench: Bench, ports: Ports, claims: Claims) -> None:
    batch = hard.one_channel(bench.core, bench.rng, ON_ONE_CHANNEL, claims)
    for first, end in _helpings(bench, ON_ONE_CHANNEL, "on one channel"):
        _send_part(ports, batch, first, end)
        await judge_all(bench, ports, _after(f"{first} vectors on one channel"))


async def no_reset(bench: Bench, ports: Ports, claims: Claims) -> None:
    vectors = bench.setup.vectors or WITHOUT_RESET
    if ports.tolerance and vectors < FIRST_HELPING:  # too few for a steady rms error
        ports.tolerance.checks = [judge.LOSS]
    claims = claims.within(hard.EASY)  # so that a failure is one of the run's length
    reuses = cycle(REUSES)
    for first, end in _helpings(bench, vectors, "without a reset"):
        ports.send(stimulus.realistic(bench.core, bench.rng, end - first, claims, next(reuses)))
        await judge_all(bench, ports, _after(f"{first} vectors without a reset"))


async def bursts_after_resets(bench: Bench, ports: Ports, claims: Claims) -> None:
    """A count that outlives a reset may show only once the design is full of channels."""
    claims = claims.within(hard.EASY)
    for _ in range(RESETS):
        ports.send(hard.one_channel(bench.core, bench.rng, BEFORE_RESET, claims))
        await judge_all(bench, ports, _after("a reset"))
        await bench.reset()
        ports.send(stimulus.realistic(bench.core, bench.rng, BURST, claims, reuse=1))
        await judge_all(bench, ports, _after("a run on one channel, and a reset"))


def _helpings(bench: Bench, vectors: int, what: str) -> Iterator[tuple[int, int]]:
    """The first vector of each, and the one after its last. Notes a run that is cut short."""
    last_clock, last_second = now() + MOST_CLOCKS, time.monotonic() + MOST_SECONDS
    first, size = 0, FIRST_HELPING
    while first < vectors:
        if not bench.setup.vectors and (now() > last_clock or time.monotonic() > last_second):
            words = f"{NOT_REACHED}: only {first} were sent, to save time; --vectors sends all"
            return bench.note(f"{vectors} vectors {what}", words)
        # A rest of a few vectors would give no steady error by itself.
        end = first + size if first + size + FIRST_HELPING <= vectors else vectors
        yield first, end
        first, size = end, min(2 * size, LARGEST_HELPING)


def _send_part(ports: Ports, batch: Batch, first: int, end: int) -> None:
    """Some vectors of a batch with one channel. Only vector 0 brings that channel."""
    own = {name: x if name in ("h", "n0") else x[first:end] for name, x in vars(batch).items()}
    traffic = packing.pack(ports.core, Batch(**own))
    if first == 0:
        ports.send(traffic)
    else:
        ports.expect(traffic)
        offer(ports.y, malformed.keeping(traffic.y))


def _after(what: str) -> Callable[[str], str]:
    return lambda fault: f"after {what}: {fault}"


async def judge_all(bench: Bench, ports: Ports, explain: Callable[[str], str]) -> None:
    """Wait for all that is due, judge it and forget it. `explain` rewords a fault."""
    ports.llr.monitor.explain = explain
    # Each beat takes a clock at least, and waking at all of those would slow the run by a tenth.
    while len(ports.llr.pending) > 1:
        await Timer(PERIOD_NS * (len(ports.llr.pending) - 1), "ns")
    await bench.clocks(1)
    await bench.drain()
    faults = ports.settle().faults
    check(not faults, explain("\n".join(faults)))
