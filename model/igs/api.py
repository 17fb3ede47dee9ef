"""`igs.detect`: the detector on arrays."""

from dataclasses import fields, replace
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from igs.blocks import Shape, long_axes
from igs.data.interference import Interference
from igs.data.problem import Problem
from igs.detector import Detection, Detector
from igs.errors import InputError, numbers, warn
from igs.job import Job
from igs.qam import PerUser


def detect(
    H: ArrayLike,
    y: ArrayLike,
    n0: ArrayLike | Literal["auto"],
    *,
    qam: PerUser | None = None,
    engine: str = Detector.engine,
    preset: str | None = None,
    iterations: int | Literal["auto"] | None = None,
    start: str | None = None,
    interference: ArrayLike | None = None,
    check: bool = True,
) -> Detection:
    """LLRs for y = H s + n, with symbols of unit energy and noise variance n0, at any scale.

    Args:
        H: (..., NR, NT), with any number of leading axes, or none. A zero column is an absent
            user. A channel that is NaN throughout, as on a guard subcarrier, gets zero LLRs.
        y: (..., NR), a column (..., NR, 1), or (..., R, NR) for R vectors on each channel.
        n0: one value, or one for each channel, vector or antenna. It has H's leading axes, y's
            leading axes, all of y's, or H's leading axes and then NR; any of them may be 1. (NR,)
            will do too. A port is left out if its n0 is infinite, or if its n0 and H are zero.
            "auto" measures one value on the spare antennas.
        qam: 4, 16, 64 or 256, for all users; or a list with one for each user. It is required.
        engine: "rtl" (the Verilog), "fixed" (its bit-true model), "float" (the iterations in
            floating point) or "mmse" (exact).
        preset: the build behind "rtl" and "fixed": "direct", which solves MMSE exactly, or "wide"
            or "paper", which iterate. It is "direct", unless `iterations` or `start` is given.
        iterations: 0 to 31, or "auto" (the default) to stop early. The preset "direct" ignores it.
        start: the first guess: "neumann" (the default), "diagonal" or "zero". Likewise.
        interference: Q (..., NR, I) on H's scale, for noise of covariance n0 I + Q Q^H, which is
            then rejected. It has H's leading axes, and any of them may be 1. It needs the preset
            "direct" or engine "mmse". `igs.interference` estimates Q and n0.
        check: whether to stop where y certainly does not fit H, n0 and qam, or where the
            iterations give confidently wrong LLRs.

    Returns:
        A `Detection`, whose arrays have y's leading axes: `llr` is (..., [R,] NT, bits).

    Warns:
        DetectionWarning: if LLRs are weaker than they could be, if the iterations do not suit the
            channels, or if ports or channels are left out.

    Raises:
        InputError: for bad input, and for data that does not fit its model.
        CheckError: if the Verilog differs from its model.
    """
    if qam is None:
        raise InputError(
            "qam is missing, and the samples cannot tell it. For 64-QAM, call "
            "igs.detect(H, y, n0, qam=64). It may be 4, 16, 64 or 256, or one for each user"
        )
    detector = Detector.asked_for(qam, engine, preset, iterations, start)
    h, received = numbers("H", H), numbers("y", y)
    if received.shape == (*h.shape[:-1], 1) and h.shape[-2:-1] != (1,):
        received = received[..., 0]
    measure = isinstance(n0, str) and n0 == "auto"
    noise = numbers("N0", 0 if measure else n0)
    problem = _problem(h, received, noise)
    if interference is not None:
        problem = replace(problem, interference=_interference(interference, h.shape))

    job = Job(problem, detector, check)
    if measure:
        job.measure_n0()
    elif noise.ndim == 1 or _per_antenna(noise.shape, h.shape[:-1]):
        job.settle_n0(warn=noise.ndim == 1)  # the other is what `from_samples` gives
    if check:
        job.survey()
    parts = list(job.run())
    omissions = job.omissions
    notes = {
        "no channel estimate": omissions.guard_note(),
        "left out": omissions.ports_note() if omissions.by_noise else "",
    }
    warn(job.warnings() | notes)
    joined = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Detection))
    return Detection(*(array.reshape(received.shape[:-1] + array.shape[1:]) for array in joined))


def _interference(values: ArrayLike, h: Shape) -> Interference | None:
    q = numbers("interference", values)
    shared = all(own in (1, length) for own, length in zip(q.shape[:-2], h[:-2], strict=False))
    if q.ndim != len(h) or q.shape[-2] != h[-2] or not shared:
        raise InputError(
            f"interference {q.shape} does not fit H {h}: Q must be ({', '.join(map(str, h[:-1]))}, "
            "I), with a column for each interferer. An axis of channels that share a Q may be 1"
        )
    return Interference(q) if q.size else None


def _problem(h: NDArray[Any], y: NDArray[Any], n0: NDArray[Any]) -> Problem:
    if h.ndim < 2:
        raise InputError(
            f"H must be (..., NR, NT), not {h.shape}: give H[:, None] for one user on NR antennas, "
            "or H[:, None, None] and y[..., None] for channels of one antenna"
        )
    channels, nr = h.shape[:-2], h.shape[-2]
    given = y.shape
    if y.shape == (*channels, nr):
        y = y[..., None, :]
    elif y.shape[:-2] + y.shape[-1:] != (*channels, nr):
        raise InputError(
            f"y {y.shape} does not match H {h.shape}: for H (..., NR, NT), "
            "y must be (..., NR) or (..., R, NR)"
        )
    return Problem(h, y, n0.reshape(_noise_shape(n0.shape, channels, given)))


def _per_antenna(n0: Shape, ports: Shape) -> Shape | None:
    """As (V..., 1, NR), if N0 has the shape of the `ports` (V..., NR). Any V axis may be 1."""
    if len(n0) != len(ports) or not n0[-1] == ports[-1] > 1:
        return None
    fits = all(own in (1, length) for own, length in zip(n0, ports, strict=True))
    return (*n0[:-1], 1, n0[-1]) if fits else None


def _noise_shape(n0: Shape, channels: Shape, y: Shape) -> Shape:
    """N0's shape as (V..., R), or as (V..., R, NR) if each antenna has its own."""
    if prod(n0) == 1:
        return (1,) * (len(channels) + 1)
    if n0 == (*channels, 1):
        return n0
    for full in (channels, y[:-1], y):
        own = (1,) * (len(y) - 1) + n0 if full is y and len(n0) == 1 else n0
        if len(own) == len(full) and all(n in (1, m) for n, m in zip(own, full, strict=True)):
            grid, antennas = (own[:-1], long_axes(own[-1:])) if full is y else (own, ())
            has_r = len(grid) > len(channels)
            return grid + antennas if has_r else (*grid, 1, *antennas)
    if by_antenna := _per_antenna(n0, (*channels, y[-1])):
        return by_antenna
    raise InputError(
        f"N0 {n0} must be one value, or one for each channel, vector or antenna of y {y}, with "
        "length 1 on any axis along which it does not vary"
    )
