"""Line, toggle and functional coverage of checked runs through the harness.

Counts are merged over instances and builds. Each line and bin must be hit, or waived in
waivers.toml; of the toggles, a share.
"""

import re
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from igs.atomic import write_text
from igs.core import Core
from igs_tb.design.sources import Design, rtl_dir, stage
from igs_tb.signoff import bins
from igs_tb.sim import harness, lcov
from igs_tb.sim.parallel import run_checks
from igs_tb.traffic import malformed
from igs_tb.traffic.pauses import HEAVY, LONG, NONE, SHORT

KINDS = ("line", "toggle", "functional")
WAIVERS = Path(__file__).with_name("waivers.toml")
TOGGLE_FLOOR = 0.99  # of those not waived; some bits are constant, such as the sign of a square

# (core, CORES of igs_array or None): vectors. Between them they elaborate every generate branch.
BUILDS = {
    (Core(16, 7, 4, False, llr_bits=16, llr_frac=8, llr_negate=True), 1): 2000,
    (Core(64, 3, 1, True, derate=False), None): 1500,
    (Core(16, 2), None): 1000,
    (Core(16, 2, 16, False, llr_bits=6, llr_frac=2, h_lanes=4), None): 15000,
    (Core(16, 4, 2, False, direct=True, symbols_out=True, h_lanes=4), None): 12000,
    (Core(2, 2, 2, False, direct=True, interferers=2), None): 8000,
    (Core(2, 1, 1, False, direct=True), None): 500,
    (Core(2, 1, 2, False, direct=True, interferers=1), None): 6000,
    (Core.preset("direct", 4, 2), None): 3000,
}
PACES = {(NONE, NONE, NONE): 0.85, (SHORT, SHORT, HEAVY): 0.1, (LONG, LONG, SHORT): 0.05}  # shares

Counts = Counter[tuple[str, str]]  # by kind and name


def verilator_points(text: str, sources: Mapping[str, bytes]) -> Iterator[tuple[str, str, int]]:
    """(kind, name, count) for each record of a Verilator coverage file.

    Each igs_saturate also opens a functional bin, by its place, for clipping.py to fill.
    """
    lines = {name: source.decode().splitlines() for name, source in sources.items()}
    for point, count in lcov.records(text):
        file, what = Path(point["f"]).name, point["o"]
        if point["t"] != "toggle":
            code = lines[point["f"]][int(point["l"]) - 1].strip()
            yield "line", f"{file}:{point['l']}.{point['n']} {what}: {code}", count
            continue
        yield "toggle", f"{file}: {what}", count
        if file == "igs_saturate.v" and what == "clipped:0->1":
            place = re.sub(r"\[\d+\]", "", point["h"]).rpartition(".core.")[2]
            place = re.sub(r"^(iterative|direct)\.", "", place).removesuffix(".round.saturate")
            yield "functional", f"saturation: {place}", 0


def _measure(
    core: Core, cores: int | None, seed: int, sources: Mapping[str, bytes]
) -> tuple[Counts, Counter[lcov.Point]]:
    counts: Counts = Counter()
    lines: Counter[lcov.Point] = Counter()
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        file, rtl = Path(folder, "coverage.dat"), Path(folder, "rtl")
        stage(sources, Path(folder))  # so that line numbers hold if rtl/ is edited meanwhile
        for pauses, share in PACES.items():
            traffic = malformed.abusive(core, rng, round(share * BUILDS[core, cores]))
            options: dict[str, Any] = {"pauses": pauses, "seed": seed, "coverage": file, "rtl": rtl}
            if cores:
                played = harness.play_array(core, [traffic] * cores, **options)[0]
            else:
                played = harness.play(core, traffic, **options)
            lines.update(lcov.points(text := file.read_text()))
            for kind, name, count in verilator_points(text, sources):
                counts[kind, name] += count
            for name, count in bins.count(core, traffic, played).items():
                counts["functional", name] += count
    return counts, lines


def measure(seed: int, trace: Path | None = None) -> dict[str, Any]:
    """The report of `judge` on this project's runs and waivers. `trace` gets an LCOV file."""
    sources = Design.of(Core()).read()
    runs = {
        f"coverage of {Design.of(core, cores)}": partial(_measure, core, cores, seed, sources)
        for core, cores in BUILDS
    }
    counts: Counts = Counter()
    lines: Counter[lcov.Point] = Counter()
    for own, own_lines in run_checks(runs):
        counts.update(own)
        lines.update(own_lines)
    if trace:
        paths = {name: rtl_dir() / name.removeprefix("rtl/") for name in sources}
        write_text(trace, lcov.trace(lines, paths))
    return judge(counts, tomllib.loads(WAIVERS.read_text())["waiver"])


def judge(counts: Counts, waivers: list[dict[str, Any]]) -> dict[str, Any]:
    """Totals for each kind, and the points that are waived or missed.

    A waiver has a `kind`, a `reason`, and `points`: names in which * stands for any text.
    """
    report: dict[str, Any] = {kind: dict.fromkeys(("total", "hit", "waived"), 0) for kind in KINDS}
    patterns = [(w["kind"], point, w["reason"]) for w in waivers for point in w["points"]]
    waived: dict[str, list[str]] = {}
    missed, untoggled, used = [], [], set()
    for (kind, name), count in sorted(counts.items()):
        report[kind]["total"] += 1
        if count:
            report[kind]["hit"] += 1
            continue
        for waived_kind, point, reason in patterns:
            if waived_kind == kind and fnmatchcase(name, point.replace("[", "[[]")):
                report[kind]["waived"] += 1
                waived.setdefault(reason, []).append(name)
                used.add(point)
                break
        else:
            if kind == "toggle":
                untoggled.append(name)
            else:
                missed.append(f"{kind}: {name}")
    if report["toggle"]["hit"] < TOGGLE_FLOOR * (report["toggle"]["hit"] + len(untoggled)):
        missed.append(f"toggle: under {TOGGLE_FLOOR:.0%}")
    return report | {
        "bins": {name: count for (kind, name), count in counts.items() if kind == "functional"},
        "waived": waived,
        "missed": missed,
        "untoggled": untoggled,
        "unused_waivers": [point for _, point, _ in patterns if point not in used],
    }
