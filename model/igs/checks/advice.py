"""Where a detector's LLRs are weaker than exact MMSE's, or beyond what its user chose it for."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from igs.checks.honesty import Honesty
from igs.core import FLAGS, LARGEST_LLR, MAX_ITERATIONS, PRESETS, Bools, Complexes, Core, Reals
from igs.data.problem import Link
from igs.detector import Detection, Detector
from igs.floating import LEAST_NOISE, mmse
from igs.qam import power_of

WEAKER_DB = 0.5  # of a user's 1 + SINR, which the direct core may lose without a warning
ENOUGH_SINR = 1000  # here even 256-QAM has no error left, so a loss above it is none
# By COMPRESS_W. Up to here the weakest user's LLRs stay within 5 % of floating point; see
# examples/power_spread.py.
SPREAD_LIMIT_DB = {True: 4, False: 15}


class _Far(NamedTuple):
    """From here on a warning is due."""

    factor: float  # by which the SINR is overstated
    error: float  # of the LLRs, with it


# I.i.d. 128x8 reaches the lower factor in one channel of 160,000, and never the higher.
FAR_CHANNEL = _Far(1.5, 0.1)  # the error of one channel
FAR_JOB = _Far(1.25, 0.15)  # that of all such channels, against all LLRs of the job
NEAR_FULL_SCALE = 0.98  # of the core's range: an exact symbol beyond it may have been clipped


def too_spread(h: Complexes, limit_db: float) -> Bools:
    """Which channels (C,) of h (C, NR, NT) hold a user more than the limit below the strongest.

    An absent user, whose column is zero, does not count.
    """
    energy = power_of(h).sum(axis=1)
    weak = energy < energy.max(axis=1, keepdims=True) * 10 ** (-limit_db / 10)
    return (weak & (energy > 0)).any(axis=1)


def weaker(link: Link, sinr: Reals) -> Bools:
    """Which channels (C,) give some user a clearly lower `sinr` (C, NT) than exact MMSE does."""
    exact = mmse(link.h, link.y[:, :1], link.n0, bits=2, interference=link.q).sinr[:, 0]
    loss = (1 + np.minimum(exact, ENOUGH_SINR)) / (1 + sinr)
    return np.asarray(loss.max(axis=1) > 10 ** (WEAKER_DB / 10))


def overstatement(h: Complexes, n0: Reals) -> Reals:
    """The largest W_ii (W^-1)_ii of each channel (C,): by so much IGS overstates 1 + SINR."""
    parts = np.ascontiguousarray(h).view(np.float64)
    products = parts.swapaxes(1, 2) @ parts  # H^H H, at half the cost of complex arithmetic
    w = products[:, ::2].view(np.complex128) - 1j * products[:, 1::2].view(np.complex128)
    diagonal = np.einsum("cii->ci", w)
    noise = np.maximum(n0, LEAST_NOISE * diagonal.real.max(axis=1))
    diagonal += np.where(noise > 0, noise, 1)[:, None]
    return np.asarray((diagonal * np.einsum("cii->ci", np.linalg.inv(w))).real.max(axis=1))


class _Distance:
    """Counts the vectors whose channel puts an iterative detector's LLRs far from exact MMSE's."""

    def __init__(self, detector: Detector) -> None:
        self.detector = detector
        self.far = self.suspect = 0  # vectors
        self.error = self.total = 0.0  # sums of squares
        self.honesty = Honesty()  # where users overlap, so that easy channels hide nothing

    def add(self, h: Complexes, y: Complexes, n0: Reals, llr: Reals) -> None:
        factor = overstatement(h, n0)
        suspect = factor > FAR_JOB.factor
        llr = llr.reshape(len(h), -1).clip(-LARGEST_LLR, LARGEST_LLR)
        self.total += float((llr[~suspect] ** 2).sum())
        if not suspect.any():
            return
        exact = mmse(h[suspect], y[suspect], n0[suspect], bits=self.detector.user_bits).llr
        self.honesty.add(llr[suspect].reshape(exact.shape), exact)
        exact = exact.reshape(len(exact), -1).clip(-LARGEST_LLR, LARGEST_LLR)
        error, size = ((llr[suspect] - exact) ** 2).sum(axis=1), (exact**2).sum(axis=1)
        wrong = error > FAR_CHANNEL.error**2 * size
        self.far += int((wrong & (factor[suspect] > FAR_CHANNEL.factor)).sum()) * y.shape[1]
        self.suspect += int(wrong.sum()) * y.shape[1]
        self.error += float(error.sum())
        self.total += float(size.sum())

    @property
    def vectors(self) -> int:
        # A fixed number of iterations has errors of its own, which are not the channel's doing.
        settled = self.detector.iterations == "auto"
        return self.suspect if settled and self.error > FAR_JOB.error**2 * self.total else self.far


class Findings:
    """Counts the vectors that are flagged, or beyond a detector's design."""

    def __init__(self, detector: Detector) -> None:
        self.detector = detector
        self.counts: Counter[str] = Counter()
        self.vectors = 0
        self._compressed = PRESETS[detector.preset].compress_w
        self._distance = _Distance(detector)
        symbol = Core.preset(detector.preset).symbol_format
        self._largest = -symbol.lowest // symbol.one  # of either part of a symbol
        self._large = 0  # saturated vectors that hold a symbol beyond the core's range

    def add(self, link: Link, detection: Detection) -> None:
        h, y, n0, q, _ = link
        (nr, nt), reuse = h.shape[1:], y.shape[1]
        self.vectors += len(detection.llr)
        self.counts.update({flag: int(getattr(detection, flag).sum()) for flag in FLAGS})
        if detection.saturated.any():
            exact = mmse(h, y, n0, bits=2, interference=q).equalized.reshape(-1, nt)
            parts = np.maximum(np.abs(exact.real), np.abs(exact.imag))[detection.saturated]
            self._large += int((parts.max(axis=1) > NEAR_FULL_SCALE * self._largest).sum())
        if self.detector.direct:
            self.counts["weaker LLRs"] += int(weaker(link, detection.sinr[::reuse]).sum()) * reuse
        elif self.detector.fixed_point:
            spread = too_spread(h, SPREAD_LIMIT_DB[self._compressed])
            self.counts["power spread"] += int(spread.sum()) * reuse
        if self.detector.iterative:
            self._distance.add(h, y, n0, detection.llr)
            if nt > max(nr // 2, 1):
                self.counts["high load"] += len(detection.llr)
            else:
                self.counts["far from MMSE"] = self._distance.vectors

    @property
    def _remedy(self) -> str:
        return "the preset direct" + ("" if self.detector.fixed_point else ", or engine mmse")

    def overconfidence(self) -> str:
        """Why the LLRs so far must not be used, or nothing."""
        honesty = self._distance.honesty
        if not honesty.confidently_wrong:
            return ""
        return (
            f"where users overlap, the iterations' LLRs carry {honesty.information:.2f} bit each, "
            "by exact MMSE's. Some users are nearly sums of others, which the iterations cannot "
            f"see. Use {self._remedy}."
        )

    def _saturation(self) -> str:
        """Large symbols and hard channels have different remedies: each is named if seen."""
        sentences = ["these LLRs may be wrong."]
        if self._large:
            sentences.append(
                f"In {self._large:,}, a symbol is beyond the core's range of +-{self._largest}. "
                "Check that y, H and N0 share one scale, and that the symbols have unit energy."
            )
            if not self.detector.direct:
                sentences.append("Transform precoding needs the preset direct.")
        if others := self.counts["saturated"] - self._large:
            cause = "y is larger than H and N0 explain (check their scales)"
            if self._compressed:
                cause += ", or H is too far from i.i.d. for the 9-bit W (use the preset direct)"
            elif not self.detector.direct:
                cause += ", or users are near parallel or far apart (use the preset direct)"
            sentences.append(f"In {others:,}, a value was clipped: {cause}.")
        return " ".join(sentences)

    def advice(self) -> dict[str, str]:
        """A sentence for each thing found."""
        exact = self._remedy
        texts = {
            "weaker LLRs": (
                "the core's words cannot hold these channels: users or interferers are nearly "
                "parallel at a high SNR, or far apart in power. They were detected with a larger "
                "N0, so their LLRs are honest but weak. The engine mmse is exact."
            ),
            "power spread": (
                f"users' powers differ by more than {SPREAD_LIMIT_DB[self._compressed]} dB, so the "
                f"weak users' LLRs may be far from exact. Even out the powers, or use {exact}."
            ),
            "high load": (
                "with fewer than two antennas for each user, the iterations' LLRs can be far from "
                f"exact MMSE's. Use {exact}."
            ),
            "far from MMSE": (
                "on these channels the users overlap, so the iterations' LLRs are more than "
                f"{FAR_CHANNEL.error:.0%} from exact MMSE's. Use {exact}."
            ),
            "saturated": self._saturation(),
            "not_converged": (
                "the iterations left an error, so these LLRs are weaker than exact MMSE's, or "
                f"{MAX_ITERATIONS} of them did not settle, as with too small an N0. Use {exact}."
            ),
        }
        return {name: text for name, text in texts.items() if self.counts[name]}
