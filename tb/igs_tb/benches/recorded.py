"""Play a user's recorded vectors, once in each declared modulation, under idles and stalls."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from igs.blocks import Shape
from igs.core import Batch
from igs_tb.benches import long_runs
from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.ports import Ports
from igs_tb.traffic import defined, judge, recording, stimulus, tagged
from igs_tb.traffic.pauses import HEAVY, LONG, NONE, SHORT

PACES = [(SHORT, SHORT, HEAVY), (LONG, NONE, SHORT), (NONE, NONE, NONE)]  # of H, y and the LLRs
JUDGED, BEYOND, UNDEFINED = "judged", "beyond the limits", "flagged or too near singular"


async def play(bench: Bench, ports: Ports, file: Path) -> None:
    core, claims, shape = bench.core, ports.claims, recording.shape_of(file)
    if ports.tolerance:
        ports.tolerance.only_defined = True
        ports.tolerance.checks = judge.RMS, judge.LOSS, judge.EACH
    first, heard, paces = 0, False, cycle(PACES)
    counts: Counter[str] = Counter()
    for words in recording.helpings(file):
        batch = stimulus.with_settings(
            core, bench.rng, words.h, words.n0, words.y, words.channel, claims
        )
        for bits in claims.bits:
            ports.h.idles, ports.y.idles, ports.llr.monitor.stalls = next(paces)
            offset = first - ports.llr.next_frame(core.nt)
            modulated = replace(batch, bits=np.full_like(batch.bits, bits))
            ports.send(tagged.frames(core, bench.rng, modulated))
            await long_runs.judge_all(bench, ports, partial(_in_file, offset=offset, shape=shape))
        fates = _fates(bench, ports, batch)
        counts.update(fates.tolist())
        has_users = np.count_nonzero(batch.h[..., : core.nt], axis=(1, 2))[batch.channel] > 0
        heard |= bool((has_users & (fates == JUDGED)).any())
        first += len(batch.y)

    left_out = [f"{counts[fate]} {fate}" for fate in (BEYOND, UNDEFINED) if counts[fate]]
    if not heard:
        why = ", ".join(left_out) or "H is zero"
        check(False, f"none of the file's {first} vectors was judged: {why}")
    await bench.finish()
    bench.note("recorded vectors", f"{counts[JUDGED]} of {first} judged")
    if left_out:  # in place of the count of symbols, which were sent several times
        bench.note(judge.UNJUDGED, f"{first - counts[JUDGED]} vectors: {', '.join(left_out)}")


def _fates(bench: Bench, ports: Ports, batch: Batch) -> np.ndarray:
    """(V,) Whether each vector's LLRs are judged, or why not."""
    fates = np.full(len(batch.y), JUDGED, dtype=object)
    if ports.tolerance:
        fates[~defined.of(bench.core, batch, ports.claims, 0).llrs] = UNDEFINED
    fates[~ports.claims.cover(bench.core, batch).all(axis=1)] = BEYOND
    return fates


def _in_file(fault: str, offset: int, shape: Shape) -> str:
    """With the file's index for each vector that it names by the scoreboard's number."""

    def renamed(found: re.Match[str]) -> str:
        index = int(found[1]) + offset
        place = ", ".join(map(str, np.unravel_index(index, shape)))
        return f"vector {index} of the file" + (f" [{place}]" if len(shape) > 1 else "")

    return re.sub(r"vector (\d+)", renamed, fault)
