"""The bit-true model: a module for each unit, and `detect` for the whole core."""

from typing import NamedTuple

import numpy as np

from igs.core import Batch, Bools, Complexes, Core, Ints, Reals, Result
from igs.fixed import derate, dsu, gsmu, iscu, lcu, pu, scu


class _Solution(NamedTuple):
    """What the LCU gets for each vector."""

    s: Complexes
    mu: Reals
    rho: Reals
    noiseless: Bools
    iterations: Ints
    not_converged: Bools
    saturated: Bools


def _iterative(core: Core, batch: Batch, g: Complexes, n0: Reals, y_mf: Complexes) -> _Solution:
    recip, c, c_clipped = iscu.normalise(g, n0)
    n, n_clipped = gsmu.substitute(c)
    d = iscu.diagonal(g, n0)
    mu, rho, limit = scu.scu(d, recip, n0)

    own = batch.channel
    u, s0, s0_clipped = iscu.iscu(recip[own], c[own], y_mf, batch.start)
    s, count, not_converged, s_clipped = gsmu.gsmu(
        c[own], n[own], limit[own], u, s0, batch.iterations, batch.early_stop
    )
    saturated = (c_clipped | n_clipped)[own] | s0_clipped | s_clipped
    mu, rho, noiseless = mu[own], rho[own], n0[own] == 0
    if core.derate:
        rating = derate.rate(d, c, n, core.compress_w).of(own)
        mu, rho, noiseless, derated = derate.derate(
            rating, mu, rho, noiseless, batch.bits, batch.iterations, batch.early_stop, batch.start
        )
        not_converged |= derated.any(axis=1)
    return _Solution(s, mu, rho, noiseless, count, not_converged, saturated)


def _direct(core: Core, batch: Batch, g: Complexes, n0: Reals, y_mf: Complexes) -> _Solution:
    scale, u, mu, rho, singular = dsu.prepare(g, n0, core.hidden)
    own = batch.channel
    s, clipped = dsu.solve(scale[own], u[own], y_mf, core.hidden)
    none = np.zeros(len(s), dtype=np.int64)
    return _Solution(s, mu[own], rho[own], n0[own] == 0, none, none > 0, singular[own] | clipped)


def detect(core: Core, batch: Batch) -> Result:
    """Exactly what igs_detector puts out for well-formed frames."""
    g, n0, y_mf, g_clipped, y_mf_clipped = pu.pu(core, batch)
    found = (_direct if core.direct else _iterative)(core, batch, g, n0, y_mf)
    estimates = found.s, found.mu, found.rho, found.noiseless
    equalized, sinr = lcu.symbols(*estimates) if core.symbols_out else (None, None)
    return Result(
        llr=lcu.lcu(core, *estimates, batch.bits),
        iterations=found.iterations,
        saturated=g_clipped[batch.channel] | y_mf_clipped | found.saturated,
        not_converged=found.not_converged,
        frame_error=np.zeros(len(y_mf), dtype=bool),
        no_channel=np.zeros(len(y_mf), dtype=bool),
        equalized=equalized,
        sinr=sinr,
    )
