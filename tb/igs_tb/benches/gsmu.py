"""igs_gsmu: every estimate, iteration count and flag against the model."""

from typing import Any

import cocotb
import numpy as np

from igs import formats
from igs.fixed import gsmu
from igs_tb import links
from igs_tb.bench import Bench
from igs_tb.checks import check
from igs_tb.pauses import PAUSES

VECTORS = 40


@cocotb.test
@cocotb.parametrize(kind=links.KINDS, idles=["none", "heavy"])
async def test_every_word_is_exact(dut: Any, kind: str, idles: str) -> None:
    bench = Bench(dut)
    core, rng = bench.core, bench.rng
    rows, limits = bench.source("row"), bench.source("limit")
    guesses = bench.source("guess", PAUSES[idles], whole_bursts=True)
    lookups, estimates = links.sink(bench, "lookup"), links.sink(bench, "estimate")
    flags = links.Saturation(bench, estimates)
    await bench.reset()

    trace = links.trace(core, rng, kind, VECTORS)
    batch, own = trace.batch, trace.batch.channel
    coefs, limit, u, s0 = trace.c, trace.limit, trace.u, trace.s0
    if kind == "extreme":
        coefs = links.extreme_words(rng, formats.COEF, coefs)
        coefs *= 1 - np.eye(core.nt)
        limit = links.extreme_words(rng, formats.LIMIT, limit)
        u, s0 = (links.extreme_words(rng, formats.S, u) for _ in range(2))
    flag = rng.random(u.shape) < 0.1 / core.nt

    n, n_clipped = gsmu.substitute(coefs)
    s, count, not_converged, clipped = gsmu.gsmu(
        coefs[own], n[own], limit[own], u, s0, batch.iterations, batch.early_stop
    )
    users = range(core.nt)

    async def load(c: int) -> None:
        limits.append([{"user": i, "slot": c % bench.slots, "value": limit[c, i]} for i in users])
        await rows.send(
            [{"user": i, "id": c % bench.ids, "coefs": links.row_lanes(coefs[c], i)} for i in users]
        )

    for v in range(VECTORS):
        job = links.job_fields(batch, v, bench.ids)
        guesses.append(
            [{**job, "u": u[v, i], "s0": s0[v, i], "saturated": flag[v, i]} for i in users]
        )
        status = {"iterations": count[v], "not_converged": not_converged[v]}
        for i in users:
            lookups.expect(f"vector {v}, user {i}", {"user": i, "slot": own[v] % bench.slots})
            estimates.expect(f"vector {v}, user {i}", {**status, "s": s[v, i]})

    await links.load_channels(bench, own, load, estimates)
    await bench.finish()
    flags.check("vector", n_clipped[own] | clipped | flag.any(axis=1))
    lag = bench.constant("ESTIMATE_LAG")
    lags = set(np.subtract(estimates.monitor.clocks, lookups.monitor.clocks))
    check(lags == {lag}, f"estimates follow their look-ups by {lags} clocks")
