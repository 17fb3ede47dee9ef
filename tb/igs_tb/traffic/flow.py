"""The bit-true model's words between the units, for any whole frames at the ports."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from igs import formats
from igs.core import Batch, Bools, Core, Ints
from igs.fixed import derate, dsu, gsmu, iscu, pu, scu
from igs.fixed.arithmetic import saturate
from igs_tb.traffic import malformed, packing
from igs_tb.traffic.packing import Beats, Traffic

STARTS = ("Neumann", "diagonal", "zero", "reserved")
Words = dict[str, Any]


@dataclass
class Flow:
    """C channels and V vectors. Each unit's words are worked out when first asked for.

    The batch holds a stand-in for each bad frame, whose words no bench expects.
    """

    core: Core
    batch: Batch  # its `channel` is -1 for a vector that comes before any
    bad_channel: Bools  # (C,)
    frame_error: Bools  # (V,), as are the next two
    no_channel: Bools
    tags: Ints
    first_channel: int = 0  # H frames that the core took before these, since reset
    ids: int = 0  # how many ids and slots the design counts channels in
    slots: int = 0

    @classmethod
    def of(cls, core: Core, traffic: Traffic, answer: Beats) -> "Flow | None":
        """`answer` is the reference's. None if a frame is unfinished, or lacks its channel."""
        (_, h_lengths), (_, y_lengths) = traffic.h.frames(), traffic.y.frames()
        ended = all(len(beats) and beats.last[-1] for beats in (traffic.h, traffic.y))
        if not ended or len(answer) != len(y_lengths) * core.nt:
            return None
        h = malformed.resized(traffic.h, np.full_like(h_lengths, core.h_beats))
        y = malformed.resized(traffic.y, np.full_like(y_lengths, core.y_beats))
        batch, result = packing.unpack(core, Traffic(h, y)), packing.unpack_result(core, answer)
        flags = h_lengths != core.h_beats, result.frame_error, result.no_channel
        return cls(core, batch, *flags, answer.tag[:: core.nt])

    @classmethod
    def of_batch(cls, core: Core, batch: Batch) -> "Flow":
        channels, vectors = np.zeros(len(batch.h), bool), np.zeros(len(batch.y), bool)
        return cls(core, batch, channels, vectors, vectors, np.arange(len(vectors)) % packing.TAGS)

    def after(self, channels: int, ids: int, slots: int) -> "Flow":
        return replace(self, first_channel=channels, ids=ids, slots=slots)

    def id(self, channel: int) -> int:
        return int(self.first_channel + channel) % self.ids

    def slot(self, channel: int) -> int:
        return int(self.first_channel + channel) % self.slots

    @cached_property
    def invalid(self) -> Bools:
        """(V,) The vector or its channel is bad, so its LLRs are zero."""
        return self.frame_error | self.no_channel

    @cached_property
    def pu(self) -> Words:
        g, n0, y_mf, g_clipped, y_mf_clipped = pu.pu(self.core, self.batch)
        lower, _ = pu.gram(self.core, saturate(pu.in_order(self.core, self.batch.h), formats.H)[0])
        flags = {"channel_flag": g_clipped, "flag": y_mf_clipped}
        return {"lower": lower, "g": g, "n0": n0, "y_mf": y_mf, **flags}

    @cached_property
    def iscu(self) -> Words:
        own, given = self.batch.channel, self.pu
        recip, c, c_clipped = iscu.normalise(given["g"], given["n0"])
        y_mf = np.where(self.invalid[:, None], 0, given["y_mf"])
        u, s0, clipped = iscu.iscu(recip[own], c[own], y_mf, self.batch.start)
        flag = ((given["channel_flag"] | c_clipped)[own] | given["flag"] | clipped) & ~self.invalid
        d = iscu.diagonal(given["g"], given["n0"])
        k = np.where(self.invalid, 0, self.batch.iterations)
        return {"d": d, "recip": recip, "c": c, "u": u, "s0": s0, "iterations": k, "flag": flag}

    @cached_property
    def scu(self) -> Words:
        mu, rho, limit = scu.scu(self.iscu["d"], self.iscu["recip"], self.pu["n0"])
        return {"mu": mu, "rho": rho, "limit": limit}

    @cached_property
    def gsmu(self) -> Words:
        own, given = self.batch.channel, self.iscu
        n, n_clipped = gsmu.substitute(given["c"])
        per_channel = given["c"][own], n[own], self.scu["limit"][own]
        s, count, not_converged, clipped = gsmu.gsmu(
            *per_channel, given["u"], given["s0"], given["iterations"], self.batch.early_stop
        )
        flag = given["flag"] | n_clipped[own] | clipped
        return {"n": n, "s": s, "iterations": count, "not_converged": not_converged, "flag": flag}

    @cached_property
    def derate(self) -> Words:
        own, batch = self.batch.channel, self.batch
        words = self.iscu["d"], self.iscu["c"], self.gsmu["n"]
        rating = derate.rate(*words, self.core.compress_w).of(own)
        given = self.scu["mu"][own], self.scu["rho"][own], self.pu["n0"][own] == 0
        return derate.derate(
            rating, *given, batch.bits, batch.iterations, batch.early_stop, batch.start
        )._asdict()

    @cached_property
    def dsu(self) -> Words:
        own, given = self.batch.channel, self.pu
        scale, u, mu, rho, singular = dsu.prepare(given["g"], given["n0"], self.core.hidden)
        s, clipped = dsu.solve(scale[own], u[own], given["y_mf"], self.core.hidden)
        flag = (given["channel_flag"] | singular)[own] | given["flag"] | clipped
        status = dict.fromkeys(("iterations", "not_converged"), np.zeros(len(s), dtype=np.int64))
        return {"mu": mu, "rho": rho, "s": s, "flag": flag, **status}

    @cached_property
    def solver(self) -> Words:
        """mu and rho for each channel, before any derating; s and its status for each vector."""
        return self.dsu if self.core.direct else self.scu | self.gsmu

    def settings(self, vector: int) -> str:
        batch, channel = self.batch, self.batch.channel[vector]
        new = vector == np.searchsorted(batch.channel, channel) and channel >= 0
        words = [
            f"K = {batch.iterations[vector]}",
            "early stop" if batch.early_stop[vector] else "no early stop",
            f"{STARTS[batch.start[vector]]} start",
            f"{'takes' if new else 'keeps'} channel {self.first_channel + channel}",
            f"N0 word {batch.n0[channel]}",
            f"bits per symbol {' '.join(map(str, batch.bits[vector]))}",
            *(flag for flag in ("frame_error", "no_channel") if getattr(self, flag)[vector]),
        ]
        return ", ".join(words)
