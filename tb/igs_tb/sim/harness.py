"""The fast path to the RTL: NumPy batches through a compiled Verilator program, harness.cpp.

Every answer is checked against the bit-true model before it is returned.
"""

import io
import re
import struct
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from igs.core import LLR_LANES, Batch, Core, Ints, Result
from igs.errors import CheckError
from igs_tb.design.sources import Design
from igs_tb.host import processes
from igs_tb.host.verdicts import ToolError, VerdictError
from igs_tb.sim import builds
from igs_tb.traffic import packing, reference
from igs_tb.traffic.packing import Beats, Traffic
from igs_tb.traffic.pauses import NONE, PATIENCE, QUIET, Pauses

_MAIN = builds.Main(Path(__file__).with_suffix(".cpp"), builds.HOT)
_FIELDS = ("user", "symbols", "tag", "last", "after", "offered", "taken")
_BEAT = np.dtype([(name, "<i8") for name in _FIELDS])
_SECONDS_PER_BEAT = 0.1  # of wall clock, a backstop far above any real run
# As harness.cpp words a broken rule of AXI4-Stream, or the end after a failed assertion.
_BROKEN_RULE = re.compile(r"(?s).*clock \d+: (m_axis_llr|the design ended) .*")


@dataclass(frozen=True)
class Clocks:
    """When each transferred beat of a stream was first offered, and when it was taken."""

    offered: Ints
    taken: Ints


@dataclass(frozen=True)
class Played:
    """One core's answer, and the clocks at its ports. The first clock after reset is 1."""

    beats: Beats
    h: Clocks
    y: Clocks
    llr: Clocks
    first: Ints  # (V,) the first accepted beat of a y frame, or of the H frame it takes if earlier
    last: Ints  # (V,) the last beat of its LLR frame

    @property
    def latency(self) -> Ints:
        return self.last - self.first + 1


def detect(core: Core, batch: Batch) -> Result:
    """The Engine that runs the Verilog. Raises CheckError if it differs from igs.fixed.detect."""
    return packing.unpack_result(core, play(core, packing.pack(core, batch)).beats)


def play(
    core: Core,
    traffic: Traffic,
    *,
    pauses: tuple[Pauses, Pauses, Pauses] = (NONE, NONE, NONE),
    seed: int = 1,
    one_at_a_time: bool = False,
    rtl: Path | None = None,
    coverage: Path | None = None,
) -> Played:
    """Any frames through igs_detector, from a random state. Raises CheckError on a wrong answer.

    `pauses` are for H, y and the LLRs. With `one_at_a_time`, a vector and its channel are offered
    on the clock after the last LLR of the one before. `coverage` is a file for Verilator's counts.
    """
    design = Design.of(core, None, rtl)
    return _play(design, core, [traffic], pauses, seed, one_at_a_time, coverage)[0]


def play_array(
    core: Core,
    traffics: Sequence[Traffic],
    *,
    pauses: tuple[Pauses, Pauses, Pauses] = (NONE, NONE, NONE),
    seed: int = 1,
    one_at_a_time: bool = False,
    rtl: Path | None = None,
    coverage: Path | None = None,
) -> list[Played]:
    """As `play`, through an igs_array with a core for each traffic."""
    design = Design.of(core, len(traffics), rtl)
    return _play(design, core, traffics, pauses, seed, one_at_a_time, coverage)


def _play(
    design: Design,
    core: Core,
    traffics: Sequence[Traffic],
    pauses: Sequence[Pauses],
    seed: int,
    one_at_a_time: bool,
    coverage: Path | None,
) -> list[Played]:
    program = builds.verilated(design, _MAIN, coverage=("line", "toggle") if coverage else ())
    wanted = [reference.expected(core, traffic) for traffic in traffics]
    longest = max(pause.longest for pause in pauses)
    symbol_lanes = packing.SYMBOL_LANES if core.symbols_out else 0
    widths = (core.nt, core.columns * core.h_lanes, core.y_lanes, core.h_user_bits, symbol_lanes)
    setup = (len(traffics), *widths, seed, PATIENCE + longest, QUIET + longest)
    message = [struct.pack("<9q", *setup), *(struct.pack("<dq", *vars(p).values()) for p in pauses)]
    for traffic, answer in zip(traffics, wanted, strict=True):
        takers = np.flatnonzero(packing.takes_channel(traffic.y))
        vectors = np.arange(len(traffic.y.frames()[0]))
        for beats, vector in ((traffic.h, takers), (traffic.y, vectors)):
            after = vector * core.nt if one_at_a_time else np.zeros_like(vector)
            message += _encode(beats, after)
        message.append(struct.pack("<q", len(answer)))

    seconds = 60 + _SECONDS_PER_BEAT * sum(len(t.h) + len(t.y) for t in traffics)
    command = [program, *([coverage] if coverage else [])]
    try:
        done = processes.completed(command, b"".join(message), seconds)
    except subprocess.TimeoutExpired:
        raise ToolError(f"{design}: no end after {seconds:.0f} s") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip() or f"exit code {done.returncode}"
        kind = VerdictError if _BROKEN_RULE.fullmatch(cause) else ToolError
        raise kind(f"{design}: {cause}")

    reply = io.BytesIO(done.stdout)
    played = []
    for index, (traffic, answer) in enumerate(zip(traffics, wanted, strict=True)):
        try:
            played.append(_decode(core, traffic, answer, reply))
        except CheckError as error:
            where = f"core {index}, " if len(traffics) > 1 else ""
            raise VerdictError(f"{design} differs from the model: {where}{error}") from None
    return played


def _encode(beats: Beats, after: Ints) -> list[bytes]:
    """Frame f waits for after[f] LLR beats; frames beyond that list wait for none."""
    records = np.zeros(len(beats), _BEAT)
    records["user"], records["tag"], records["last"] = beats.user, beats.tag, beats.last
    first = beats.frames()[0][: len(after)]
    records["after"][first] = after[: len(first)]
    return [struct.pack("<q", len(beats)), records.tobytes(), beats.data.astype("<i2").tobytes()]


def _decode(core: Core, traffic: Traffic, wanted: Beats, reply: io.BytesIO) -> Played:
    def records() -> np.ndarray:
        (count,) = struct.unpack("<q", reply.read(8))
        return np.frombuffer(reply.read(count * _BEAT.itemsize), _BEAT)

    h, y, llr = records(), records(), records()
    data = np.frombuffer(reply.read(2 * LLR_LANES * len(llr)), "<i2").reshape(-1, LLR_LANES)
    symbols = llr["symbols"].copy().view("<i2").reshape(-1, packing.SYMBOL_LANES)
    symbols = symbols[:, : packing.SYMBOL_LANES if core.symbols_out else 0]
    beats = Beats(data, llr["user"], llr["tag"], llr["last"] == 1, symbols)
    reference.compare(core, wanted, beats)

    last = llr["taken"][core.nt - 1 :: core.nt]
    y_first = traffic.y.frames()[0][: len(last)]
    takers = np.flatnonzero(packing.takes_channel(traffic.y)[: len(last)])
    h_first = traffic.h.frames()[0][: len(takers)]
    if (y_first >= len(y)).any() or (h_first >= len(h)).any():
        raise CheckError("an LLR frame came before its input")
    first = y["taken"][y_first]
    first[takers] = np.minimum(first[takers], h["taken"][h_first])
    h_clocks, y_clocks, llr_clocks = (Clocks(r["offered"], r["taken"]) for r in (h, y, llr))
    return Played(beats, h_clocks, y_clocks, llr_clocks, first, last)
