"""igs_derate: every mu, rho and flag against the model, looked up as soon as the GSMU may."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np

from igs import formats
from igs.core import MAX_ITERATIONS, Complexes
from igs.fixed import derate, gsmu
from igs_tb.env import link_table, links
from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.streams import known, now
from igs_tb.traffic import stimulus
from igs_tb.traffic.flow import Flow

VECTORS = 120
# The clocks that the GSMU leaves at least, beside 2 NT: from a channel's first row of C to a
# look-up.
AFTER_C = 19


def _of_one_pair(rng: np.random.Generator, c: Complexes) -> Complexes:
    """C for users that overlap in single pairs, by anything from nothing to more than all."""
    size = rng.uniform(0, 1.05, (len(c), 1, 1)) ** rng.choice([0.1, 1, 3], (len(c), 1, 1))
    lower = np.tril(np.exp(2j * np.pi * rng.random(c.shape)) * size, -1)
    lower *= rng.random(c.shape) < 1.5 / c.shape[1]
    return np.round((lower + lower.conj().swapaxes(1, 2)) * formats.COEF.one)


@cocotb.test
@cocotb.parametrize(kind=[*links.KINDS, "marginal"], late=[False, True])
async def test_every_word_is_exact(dut: Any, kind: str, late: bool) -> None:
    """With `late`, every credit is used before the look-ups catch up."""
    bench = Bench(dut)
    core, rng, nt = bench.core, bench.rng, bench.core.nt
    rows, n_rows, vectors, lookups = map(bench.source, ("row", "n", "vector", "lookup"))
    frames = bench.source("frame")
    asked = bench.sink("scu", fields=("valid", "user", "slot"))
    await bench.reset()

    draw = stimulus.marginal if kind == "marginal" else stimulus.KINDS.get(kind, stimulus.realistic)
    batch = draw(core, rng, VECTORS)
    any_count = rng.integers(MAX_ITERATIONS + 1, size=VECTORS)
    batch = replace(batch, iterations=any_count >> rng.integers(5, size=VECTORS))
    flow, own = Flow.of_batch(core, batch), batch.channel
    c, d, mu, rho = flow.iscu["c"], flow.iscu["d"], flow.scu["mu"], flow.scu["rho"]
    noiseless = flow.pu["n0"] == 0
    if kind == "extreme":
        c, d = _of_one_pair(rng, c), links.extreme_words(rng, formats.D, d)
        mu, rho = (
            links.extreme_words(rng, formats.MU, mu),
            links.extreme_words(rng, formats.RHO, rho),
        )
        noiseless = rng.random(len(c)) < 0.2
    n, _ = gsmu.substitute(c)
    invalid = rng.random(VECTORS) < 0.1
    rating = derate.rate(d, c, n, core.compress_w).of(own)
    settings = batch.bits, batch.iterations, batch.early_stop, batch.start
    wanted = derate.derate(rating, mu[own], rho[own], noiseless[own], *settings)
    so_far = np.logical_or.accumulate(wanted.derated, axis=1) & ~invalid[:, None]
    in_slot: dict[int, int] = {}
    n_ends: list[int] = []

    async def answer_as_the_scu() -> None:
        while True:
            await bench.clocks(1)
            if known(dut.scu_valid) and (channel := in_slot.get(known(dut.scu_slot))) is not None:
                user = known(dut.scu_user)
                dut.scu_mu.value, dut.scu_rho.value = (
                    int(mu[channel, user]),
                    int(rho[channel, user]),
                )
                dut.scu_noiseless.value = int(noiseless[channel])

    async def send_c() -> None:
        for channel in range(len(c)):
            await links.until(bench, lookups.clocks, nt * int(np.sum(own <= channel - bench.slots)))
            await links.until(bench, n_ends, channel + 1 - bench.slots)  # as the GSMU waits for N
            in_slot[channel % bench.slots] = channel
            beats = (
                {"user": i, "coefs": link_table.row_lanes(c[channel], i), "d": d[channel, i] // 2}
                for i in range(nt)
            )
            await rows.send([beat | {"id": channel % bench.ids} for beat in beats])
            await bench.clocks(links.gap_between_channels(bench))

    async def send_n() -> None:
        for channel in range(len(c)):
            await links.until(bench, rows.clocks, nt * channel + 2)
            await bench.clocks(3)
            for i in range(1, nt):
                beat = {"user": i, "coefs": link_table.row_lanes(n[channel], i)}
                await n_rows.send([beat | {"slot": channel % bench.slots}])
                await bench.clocks(3 if i < nt - 1 else 0)
            n_ends.append(now())

    async def send_vectors() -> None:
        for v in range(VECTORS):
            await links.until(bench, lookups.clocks, nt * (v + 1 - bench.credits))
            for user in range(nt):
                asked.expect(
                    f"vector {v}, user {user}", {"user": user, "slot": own[v] % bench.slots}
                )
            await frames.send([{"modulations": batch.bits[v] // 2 - 1}])
            job = {"id": own[v] % bench.ids, "iterations": batch.iterations[v]}
            job |= {"early_stop": batch.early_stop[v], "start": batch.start[v]}
            await vectors.send([job | {"void": invalid[v]}] * nt)

    def compare(v: int, user: int, name: str, value: float) -> None:
        actual = known(getattr(dut, name))
        where = f"vector {v}, user {user}, {name}"
        check(actual == value, f"{where}: expected {value:.0f}, actual {actual}")

    async def check_answers(v: int) -> None:
        for user in range(nt):
            await bench.clocks(1 if user else 2)
            for name in () if invalid[v] else ("mu", "rho", "noiseless"):
                compare(v, user, name, getattr(wanted, name)[v, user])

    async def check_flags(v: int) -> None:
        for user in range(nt):
            await bench.clocks(1 if user else 1 + bench.constant("ESTIMATE_LAG"))
            compare(v, user, "derated", so_far[v, user])

    for task in (answer_as_the_scu, send_c, send_n, send_vectors):
        cocotb.start_soon(task())
    for v in range(VECTORS):
        await links.until(bench, rows.clocks, nt * own[v] + 1)
        await links.until(bench, vectors.clocks, nt * v + 1)
        earliest = max(rows.clocks[nt * own[v]], vectors.clocks[nt * v]) + 2 * nt + AFTER_C
        if batch.iterations[v] > 1 and not invalid[v]:
            await links.until(bench, n_ends, own[v] + 1)
            earliest = max(earliest, n_ends[own[v]] + bench.constant("PACE_LAG"))
        if late and v % (2 * bench.credits) == 0:
            earliest += 4 * nt * bench.credits
        while now() + 1 < earliest:
            await bench.clocks(1)
        cocotb.start_soon(check_answers(v))
        cocotb.start_soon(check_flags(v))
        await lookups.send([{}] * nt)
    await bench.finish()
