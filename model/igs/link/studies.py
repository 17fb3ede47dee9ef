"""The studies of docs/error-rates.md, and what each must show."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from igs.floating import gram
from igs.link.channels import Fading
from igs.link.chunk import Link
from igs.link.interferers import Interferers
from igs.link.receivers import IRC_DETECTORS, Receiver
from igs.link.sweep import Sweep

Panel = dict[str, Any]  # from igs.link.results.summarise
Finding = tuple[str, bool]  # what was checked, and whether it holds
Check = Callable[[Panel], Iterator[Finding]]

AGREEMENT_DB = 0.15
FLOOR_FROM_DB = 20


@dataclass(frozen=True)
class Experiment:
    sweep: Sweep
    checks: Sequence[Check] = ()


@dataclass(frozen=True)
class Study:
    title: str
    experiments: Sequence[Experiment]
    rate: str = "ber"
    of_llrs: bool = False  # its table and plot show the LLR error, not the rate


def agrees(reference: Mapping[str, float | None]) -> Check:
    """With an independent implementation's SNRs at the target; None if it never got there."""

    def check(panel: Panel) -> Iterator[Finding]:
        curves = {curve["detector"]: curve for curve in panel["curves"]}
        for name, wanted in reference.items():
            curve = curves[str(Receiver.parse(name).as_published())]
            found = curve["snr_at_target_db"]
            if wanted is None:
                above = all(p[panel["rate"]] > panel["target"] for p in curve["points"])
                yield f"{name} stays above the target, as in the reference", above
            else:
                close = found is not None and abs(found["value"] - wanted) <= AGREEMENT_DB
                yield f"{name} is within {AGREEMENT_DB} dB of the reference, {wanted} dB", close

    return check


def loses_under(limit_db: float, curve: int = -1) -> Check:
    """A curve against the first, by the upper end of the interval."""

    def check(panel: Panel) -> Iterator[Finding]:
        first, other = panel["curves"][0], panel["curves"][curve]
        high = (other["loss_db"] or {}).get("high")
        claim = f"{other['detector']} loses under {limit_db} dB to {first['detector']}"
        yield claim, high is not None and high < limit_db

    return check


def derating_gains(least_db: float) -> Check:
    """For each curve that is also there as published. With DERATE it must reach the target."""

    def check(panel: Panel) -> Iterator[Finding]:
        curves = {curve["detector"]: curve for curve in panel["curves"]}
        for name, derated in curves.items():
            published = curves.get(str(Receiver.parse(name).as_published()), derated)
            if published is derated:
                continue
            before, after = published["snr_at_target_db"], derated["snr_at_target_db"]
            last = published["points"][-1]
            # A curve that is still above its target needs more than the last SNR.
            needed = last["snr_db"] if last[panel["rate"]] > panel["target"] else -np.inf
            gain = (before["value"] if before else needed) - after["value"] if after else -np.inf
            yield f"{name} gains {least_db} dB or more by DERATE", gain >= least_db

    return check


def llr_errors_under(limits: Mapping[str, float]) -> Check:
    """At every SNR, for each detector named."""

    def check(panel: Panel) -> Iterator[Finding]:
        curves = {curve["detector"]: curve for curve in panel["curves"]}
        for name, limit in limits.items():
            errors = [point["llr_error"] for point in curves[name]["points"]]
            holds = all(error is not None and error < limit for error in errors)
            yield f"{name} has an LLR error under {100 * limit:g} %", holds

    return check


def no_floor(panel: Panel) -> Iterator[Finding]:
    for curve in panel["curves"]:
        lost = [p["block_errors"] for p in curve["points"] if p["snr_db"] >= FLOOR_FROM_DB]
        yield f"{curve['detector']} loses no block from {FLOOR_FROM_DB} dB up", set(lost) == {0}


def _sweep(
    link: Link, names: str, snrs: Sequence[float], errors: int = 1000, blocks: int = 6400
) -> Sweep:
    return Sweep(link, tuple(map(Receiver.parse, names.split())), tuple(snrs), errors, blocks)


def _published(sweep: Sweep) -> Sweep:
    return replace(sweep, receivers=tuple(map(Receiver.as_published, sweep.receivers)))


def _with_and_without(channel: Fading, names: str, snrs: Sequence[float], blocks: int) -> Sweep:
    """Each detector as published, and right after it with DERATE."""
    sweep = _sweep(Link(channel), names, snrs, 0, blocks)
    pairs = zip(_published(sweep).receivers, sweep.receivers, strict=True)
    return replace(sweep, receivers=tuple(receiver for pair in pairs for receiver in pair))


def _paper(
    channel: Fading,
    names: str,
    snrs: Sequence[float],
    reference: Mapping[str, float | None],
    effort: int = 1,
) -> Experiment:
    """`effort` multiplies the length, where a result lies near the edge of agreement."""
    sweep = _published(_sweep(Link(channel), names, snrs))
    longer = replace(sweep, errors=effort * sweep.errors, blocks=effort * sweep.blocks)
    return Experiment(longer, [agrees(reference)])


_SERIES = "mmse float:1 float:2 float:3 neumann:3 neumann:4 neumann:5"
_STARTS = "mmse float:1 float:2 float:1:diagonal float:2:diagonal float:1:zero float:2:zero"
_CORRELATED = "mmse float:1 float:2 float:3 neumann:4"
_CHAINED = Fading(128, 16, zeta_r=0.4, zeta_t=0.5)
_SLOW = Fading(coherence=25)  # the bit-true model then spends its time on vectors, not on H

# Each with an SNR at which to compare LLRs.
LLR_CHANNELS = (
    (Fading(128, 8, coherence=12), 1),
    (Fading(64, 8, rician=10, coherence=12), 10),
    (Fading(64, 8, rician=100, coherence=12), 30),
    (Fading(128, 8, zeta_r=0.9, zeta_t=0.5, coherence=12), 6),
    (Fading(16, 8, coherence=12), 14),
    (Fading(16, 16, coherence=12), 25),
)

# Links with interferers, and the builds for few antennas with none; each with SNRs likewise.
IRC_LINKS = [
    (Link(Fading(nr, nt, zeta_r, coherence=12), interferers=Interferers(count, inr)), snrs)
    for nr, nt, zeta_r, count, inrs, snrs in (
        (64, 8, 0.7, 4, (-10, 10, 30), (10, 20)),
        (2, 1, 0, 1, (0, 20), (20, 30)),
        (4, 2, 0, 3, (0, 20), (20, 30)),
        (8, 4, 0, 7, (0, 20), (25, 35)),
    )
    for inr in inrs
]
SMALL_LINKS = [
    (Link(Fading(nr, nt, coherence=12)), (15, 25)) for nr in (2, 4, 8) for nt in range(1, nr + 1)
]

# Each with the SNR at which its curves begin, two on either side of exact MMSE's 1 % of block
# errors, and the blocks that it takes to resolve 0.05 dB there: most where the curve is flat.
_OTHER_CHANNELS = (
    (Fading(128, 8, zeta_r=0.9, zeta_t=0.5, coherence=25), 4, (6, 7), 9600),
    (Fading(64, 8, rician=10, coherence=25), 6, (10.2, 11.2), 28800),
    (Fading(32, 4, zeta_r=0.7, coherence=25), 6, (6.3, 7.3), 9600),
    (Fading(16, 8, coherence=25), 13, (13.7, 14.7), 9600),
    (Fading(100, 12, zeta_r=0.7, zeta_t=0.3, coherence=25), 6, (6.9, 7.9), 9600),
    (Fading(256, 16, rician=3, coherence=25), 2, (3.2, 4.2), 12800),
)

# DERATE erases a user among several close ones, even where the iterations would have parted them.
# On two of those channels that costs more than the usual 0.1 dB.
_DERATING_COST_DB = {_OTHER_CHANNELS[0][0]: 0.2, _OTHER_CHANNELS[1][0]: 2}

STUDIES = {
    "128x16": Study(
        "IGS against the Neumann series",
        [
            _paper(
                Fading(128, 16),
                _SERIES,
                (2, 3, 4, 4.5, 5, 5.5, 6),
                {"mmse": 4.42, "float:1": 4.69, "float:2": 4.41}
                | {"neumann:3": 5.10, "neumann:4": 4.69},
            )
        ],
    ),
    "64x16": Study(
        "IGS against the Neumann series, at a higher load",
        [
            _paper(
                Fading(64, 16),
                _SERIES,
                (6, 7, 8, 8.5, 9, 10, 14),
                {"mmse": 8.08, "float:1": None, "float:2": 8.37, "float:3": 8.14}
                | {"neumann:5": None},
            )
        ],
    ),
    "starts": Study(
        "The three starts",
        [
            _paper(
                Fading(64, 8),
                f"{_STARTS} neumann:3",
                (3, 4, 4.5, 5, 5.5, 6),
                {"mmse": 4.39, "float:1": 4.63, "float:2": 4.39, "neumann:3": 4.96}
                | {"float:2:zero": 4.63, "float:1:diagonal": 5.79},
                effort=4,
            )
        ],
    ),
    "correlation": Study(
        "Correlated channels",
        [
            _paper(
                Fading(128, 16, zeta_r=0.4, zeta_t=0.2),
                _CORRELATED,
                (3, 4, 4.75, 5.25, 6.5),
                {"mmse": 4.80, "float:1": None, "float:2": 5.02, "float:3": 4.87}
                | {"neumann:4": None},
                effort=4,
            ),
            _paper(
                _CHAINED,
                f"{_CORRELATED} float:auto float:3:diagonal",
                (5, 6, 7, 7.5, 8, 10, 14),
                {"float:1": None, "float:2": None, "float:3": None},
            ),
        ],
    ),
    "fixed-point": Study(
        "Fixed against floating point",
        [
            _paper(
                Fading(128, 8),
                "float:1 mmse float:2 float:1:diagonal neumann:3 fixed:1:paper",
                (-1, 0, 1, 1.5, 2.5),
                {"mmse": 1.20, "float:1": 1.22, "float:2": 1.21}
                | {"neumann:3": 1.27, "float:1:diagonal": 1.41},
            ),
            Experiment(
                _published(_sweep(Link(Fading(64, 8)), "float:1 mmse fixed:1:paper", (3, 4, 5, 6)))
            ),
        ],
    ),
    "rtl": Study(
        "The paper preset in RTL against floating point",
        [
            Experiment(
                _published(_sweep(Link(Fading(nr, 8)), "float:1 rtl:1:paper", snrs, 0, 4800)),
                [loses_under(0.05)],
            )
            for nr, snrs in ((128, (1.0, 1.4)), (64, (4.4, 4.9)))
        ],
    ),
    "derate": Study(
        "What DERATE gains",
        [
            Experiment(
                _with_and_without(
                    Fading(32, 4, zeta_r=0.7), "float:1 fixed:1:wide", (5, 6, 7, 8, 10, 14), 1600
                ),
                [derating_gains(1)],
            )
        ],
    ),
    "derate-cost": Study(
        "The paper's curves that reach their target, with DERATE and without",
        [
            Experiment(_with_and_without(channel, names, snrs, 1920), [derating_gains(-0.1)])
            for channel, names, snrs in (
                (Fading(128, 8), "float:1 float:1:diagonal fixed:1:paper", (0.75, 1.75)),
                (Fading(64, 8), "float:1 float:2:diagonal float:2:zero", (4, 5)),
                (Fading(64, 8), "float:1:diagonal", (5, 6.5)),
                (Fading(128, 16), "float:1 float:2", (4, 5.25)),
                (Fading(64, 16), "float:2 float:3", (7.75, 8.75)),
                (Fading(128, 16, zeta_r=0.4, zeta_t=0.2), "float:2 float:3", (4.5, 5.5)),
                (_CHAINED, "float:auto", (6.5, 7.5)),
            )
        ]
        + [
            # This curve lies on an error floor, where the Viterbi decoder gains from LLRs that are
            # all equally overconfident. A rule that spares it is confidently wrong elsewhere.
            Experiment(
                _with_and_without(_CHAINED, "float:3:diagonal", (9, 10, 11.5), 1920),
                [derating_gains(-1.5)],
            )
        ],
    ),
    "modulations": Study(
        "Each modulation from its threshold to 40 dB",
        [
            Experiment(
                _sweep(
                    Link(_SLOW, qam),
                    "float:auto fixed:1:paper fixed:auto:wide",
                    (low, low + 1, low + 2, low + 4, 20, 30, 40),
                    errors=0,
                    blocks=1280,
                ),
                [no_floor],
            )
            for qam, low in ((4, -10), (16, -4.5), (64, 0), (256, 4))
        ],
    ),
    "spread": Study(
        "Users' powers spread over 12 dB",
        [
            Experiment(
                _sweep(
                    Link(_SLOW, qam, spread_db=12),
                    "float:auto fixed:auto:wide:published fixed:auto:wide",
                    (low, low + 1, low + 2, low + 4, 20, 30, 40),
                    errors=0,
                    blocks=1920,
                ),
                [no_floor, loses_under(0.2), derating_gains(-0.1)],
            )
            for qam, low in ((4, -4), (16, 2), (64, 6), (256, 10.5))
        ],
    ),
    "channels": Study(
        "Other channels and array sizes",
        [
            Experiment(
                _sweep(
                    Link(channel),
                    "mmse float:1 fixed:auto:wide:published fixed:auto:wide",
                    (low, low + 1, low + 2, low + 3, low + 4, low + 5, low + 8, 25, 40),
                    errors=200,
                    blocks=1920,
                ),
                [derating_gains(-_DERATING_COST_DB.get(channel, 0.1))],
            )
            for channel, low, _, _ in _OTHER_CHANNELS
        ],
        rate="bler",
    ),
    "llr-error": Study(
        "LLR error against exact MMSE",
        [
            Experiment(
                _sweep(Link(channel), "rtl:direct rtl:direct:x0.25 fixed", (snr,), 0, 1920),
                [llr_errors_under({"rtl:direct": 0.01, "rtl:direct:x0.25": 0.02})],
            )
            for channel, snr in LLR_CHANNELS
        ],
        of_llrs=True,
    ),
    "direct": Study(
        "The direct preset in RTL against exact MMSE",
        [
            Experiment(
                _sweep(Link(channel), "mmse rtl:direct", snrs, 0, blocks), [loses_under(0.05)]
            )
            for channel, _, snrs, blocks in _OTHER_CHANNELS
        ],
        rate="bler",
    ),
    "interference": Study(
        "Interference: rejected or taken for white noise",
        [
            Experiment(
                _sweep(
                    Link(Fading(64, 8, 0.7, coherence=25), interferers=Interferers(2, 10)),
                    IRC_DETECTORS,
                    (5, 6, 7, 8, 9, 16, 18, 20, 21, 22),
                    Sweep.errors,
                    Sweep.blocks,
                ),
                [loses_under(0.1, curve=1), loses_under(1, curve=2)],
            )
        ],
        rate="bler",
    ),
    "irc-llr-error": Study(
        "LLR error against exact MMSE-IRC",
        [
            Experiment(_sweep(link, name, snrs, 0, 640), [llr_errors_under({name: 0.01})])
            for name, links in (("rtl:direct", IRC_LINKS), ("fixed:direct", SMALL_LINKS))
            for link, snrs in links
        ],
        of_llrs=True,
    ),
}


def histogram_of_w(channel: Fading, snr_db: float, matrices: int = 4000) -> dict[str, Any]:
    """The real and imaginary parts of W's entries, counted in bins of width 2."""
    h = channel.draw(np.random.default_rng(1), 1, matrices)[0]
    w = gram(h) + channel.nt / 10 ** (snr_db / 10) * np.eye(channel.nt)
    below = w[:, *np.tril_indices(channel.nt, -1)]
    groups = {
        "off_diagonal": np.stack([below.real, below.imag]),
        "diagonal": np.diagonal(w, axis1=1, axis2=2).real,
    }
    edges = np.arange(-channel.nr // 2, 2 * channel.nr, 2)
    return {"nr": channel.nr, "nt": channel.nt, "snr_db": snr_db, "edges": edges.tolist()} | {
        name: {
            "mean": float(values.mean()),
            "deviation": float(values.std()),
            "counts": np.histogram(values, edges)[0].tolist(),
        }
        for name, values in groups.items()
    }
