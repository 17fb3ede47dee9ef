"""igs_detector on well-formed frames: every LLR against the model, latency and throughput."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from math import ceil
from typing import Any

import cocotb
import numpy as np

from igs.core import Batch, Core
from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.ports import Ports
from igs_tb.traffic import rates, stimulus
from igs_tb.traffic.claims import EVERYTHING, MODULATIONS, Claims
from igs_tb.traffic.pauses import PAUSES
from igs_tb.traffic.targets import (
    ASSUMED_MHZ,
    CLOCKS_PER_VECTOR,
    DIRECT_LATENCY,
    FOUR_LANES,
    FOUR_LANES_LATENCY,
    PAPER_LATENCY,
    WIDE_LATENCY,
    sharings,
)

COUNTED = (9, 36, 144)  # channels over which to count throughput, until their pace repeats


@cocotb.test
@cocotb.parametrize(
    kind=list(stimulus.KINDS),
    idles=["none", "short"],
    stalls=["none", "heavy"],
)
async def test_every_llr_is_exact(dut: Any, kind: str, idles: str, stalls: str) -> None:
    bench = Bench(dut)
    core = Ports(bench, PAUSES[idles], PAUSES[stalls])
    await bench.reset()
    core.send(stimulus.KINDS[kind](bench.core, bench.rng, 16))
    await bench.finish()


@cocotb.test
async def test_each_modulation_is_exact_with_one_to_three_iterations(dut: Any) -> None:
    bench = Bench(dut)
    core = Ports(bench, PAUSES["long"], PAUSES["long"])
    await bench.reset()
    iterations, bits = np.meshgrid((1, 2, 3), (2, 4, 6, 8))
    batch = stimulus.realistic(bench.core, bench.rng, bits.size)
    batch.bits[:] = bits.reshape(-1, 1)
    core.send(replace(batch, iterations=iterations.ravel(), early_stop=np.zeros(bits.size, bool)))
    await bench.finish()


async def _latency(bench: Bench, core: Ports, batch: Batch) -> int:
    first_h, first_y = len(core.h.clocks), len(core.y.clocks)
    core.send(batch)
    await bench.finish()
    return core.llr.monitor.clocks[-1] - min(core.h.clocks[first_h], core.y.clocks[first_y]) + 1


async def measure_latency(
    bench: Bench, core: Ports, kinds: Sequence[str], claims: Claims = EVERYTHING
) -> list[int]:
    """Note the latency of lone vectors: by K, or with the direct solver by kind of stimulus."""
    if bench.core.direct:
        batches = [stimulus.KINDS[kind](bench.core, bench.rng, 1, claims) for kind in kinds]
        clocks = [await _latency(bench, core, batch) for batch in batches]
        figures: Mapping[str, float] = {"latency": max(clocks)}
    else:
        clocks = []
        for k in PAPER_LATENCY:
            batch = stimulus.steady(bench.core, bench.rng, channels=1, iterations=k, claims=claims)
            clocks.append(await _latency(bench, core, batch))
        figures = {f"latency, K = {k}": own for k, own in zip(PAPER_LATENCY, clocks, strict=True)}
    for name, figure in figures.items():
        bench.note(name, f"{figure} clocks")
    _hold(figures, "clocks", bench.setup.max_latency)
    return clocks


async def measure_throughput(
    bench: Bench, core: Ports, counts: Sequence[int] = COUNTED, claims: Claims = EVERYTHING
) -> float:
    """Note the clocks per vector, with a channel for each vector and with a shared one.

    Returns those at which the build is rated. With one lane for y, that is with no sharing.
    """
    figures, iterations = {}, "" if bench.core.direct else "K = 1, "
    for reuse in sharings(bench.core):
        clocks, bits = await _throughput(bench, core, reuse, counts, claims)
        name, text = f"throughput, {iterations}{reuse} on each channel", f"{clocks:.4g}"
        figures[name] = float(text)
        text += " clocks per vector"
        if not bench.setup.foreign:  # whose clock we do not know
            rate = bench.core.nt * bits * ASSUMED_MHZ / clocks
            text += f": {rate:.1f} Mb/s of {MODULATIONS[bits]} at an assumed {ASSUMED_MHZ} MHz"
        bench.note(name, text)
    _hold(figures, "clocks per vector", bench.setup.max_clocks_per_vector)
    return [*figures.values()][-1 if bench.core.y_lanes > 1 else 0]


def _hold(figures: Mapping[str, float], unit: str, bounds: Sequence[float]) -> None:
    """To a user's bounds: none, one for all the figures, or one for each."""
    missed = [
        f"{name}: {figure:g} {unit}, more than the bound of {bound:g}"
        for (name, figure), bound in zip(figures.items(), cycle(bounds), strict=False)
        if figure > bound
    ]
    check(not missed, "\n".join(missed))


async def _throughput(
    bench: Bench, core: Ports, reuse: int, counts: Sequence[int], claims: Claims
) -> tuple[float, int]:
    """The clocks per vector with `reuse` on each channel, once settled, and a symbol's bits."""
    # Channels. The warm-up fills the queues; the tail keeps them full to the end of the count.
    tail = min(ceil(bench.credits / reuse), bench.slots)
    warm_up = bench.slots + 2 * tail
    for counted in counts:
        channels = warm_up + counted + 1 + tail
        batch = stimulus.steady(bench.core, bench.rng, channels, reuse, claims=claims)
        first = len(core.llr.monitor.clocks)
        core.send(batch)
        await bench.finish()
        starts = core.llr.monitor.clocks[first :: bench.core.nt * reuse][warm_up:-tail]
        if period := rates.settled(starts):
            break
    return (period or (starts[-1] - starts[0]) / counted) / reuse, int(batch.bits[0, 0])


@cocotb.test
async def test_latency_is_the_papers(dut: Any) -> None:
    """Builds that are no preset have no figure to meet, but each iteration must cost them the same.

    The direct solver has no iterations, and takes the same time whatever the channel.
    """
    bench = Bench(dut)
    core = Ports(bench)
    await bench.reset()
    clocks = await measure_latency(bench, core, list(stimulus.KINDS))
    if not bench.own:
        return
    if bench.core.direct:
        wanted = DIRECT_LATENCY if bench.core == Core.preset("direct") else min(clocks)
        return check(set(clocks) == {wanted}, f"latency is {set(clocks)}, not always {wanted}")
    latency = dict(zip(PAPER_LATENCY, clocks, strict=True))
    check(latency[3] - latency[2] == latency[2] - latency[1] > 0, f"latency is {latency}")
    if bench.core == FOUR_LANES:
        check(latency[1] == FOUR_LANES_LATENCY, f"latency is {latency}")
    for name, figures in (("paper", PAPER_LATENCY), ("wide", WIDE_LATENCY)):
        if bench.core == Core.preset(name):
            check(latency == figures, f"latency is {latency}, not {figures}")


@cocotb.test
async def test_throughput_is_sustained(dut: Any) -> None:
    bench = Bench(dut)
    core = Ports(bench)
    await bench.reset()
    clocks = await measure_throughput(bench, core)
    if bench.own and (limit := CLOCKS_PER_VECTOR.get(bench.core)):
        check(clocks <= limit, f"{clocks} clocks per vector, more than {limit}")
