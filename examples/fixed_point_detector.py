"""An MMSE detector with 18-bit words in NumPy, and its map: how hard a channel it can take.

    python examples/fixed_point_detector.py

Sums of products are exact, as in a DSP block, and each result is rounded to one word. It shares
no arithmetic with the core, and needs no simulator.
"""

from dataclasses import dataclass

import numpy as np

from igs import formats
from igs.core import Batch, Complexes, Core, Reals
from igs_tb.traffic import accuracy, hard
from igs_tb.traffic.judge import Judge
from igs_tb.traffic.tagged import Stimulus

BEYOND_THE_DEFAULTS = {"correlation": 0.9999, "spread": 60, "inr": 60, "backoff": 40}


@dataclass(frozen=True)
class Detector:
    """Cholesky on the equilibrated matrix, for the port words of a direct build."""

    core: Core
    bits: int = 18

    def word(self, x: np.ndarray, reach: Reals | float = 1) -> np.ndarray:
        """Rounded and saturated to a signed word for ±reach."""
        if np.iscomplexobj(x):
            return self.word(x.real, reach) + 1j * self.word(x.imag, reach)
        steps = 1 << self.bits - 1
        return np.rint(x / reach * steps).clip(-steps, steps - 1) * reach / steps

    def block(self, x: np.ndarray, *axes: int) -> np.ndarray:
        """Words that share one exponent along these axes. With none, each has its own."""
        peak = np.maximum(abs(x.real), abs(x.imag)).max(axis=axes, keepdims=True)
        return self.word(x, 2.0 ** np.frexp(peak)[1])

    def products(self, a: Complexes, b: Complexes) -> Complexes:
        """a^H b, summed over the antennas."""
        return a.conj().swapaxes(1, 2) @ b

    def scale(self, diagonal: Reals) -> Reals:
        """The powers of two whose squares bring the diagonal to between 1/4 and 1."""
        return 2.0 ** (-np.frexp(diagonal)[1] // 2)

    def inverse_root(self, pivot: Reals) -> Reals:
        return self.block(np.maximum(pivot, 2.0 ** (1 - self.bits)) ** -0.5)

    def inverse_factor(self, w: Complexes) -> Complexes:
        """F^-1 (C, N, N), where W = F F^H and F is a lower triangle."""
        factor, inverse = np.zeros_like(w), np.zeros_like(w)
        for k, unit in enumerate(np.eye(w.shape[1])):
            column = w[:, :, k] - (factor @ factor[:, k, :, None].conj())[..., 0]
            root = self.inverse_root(column[:, k, None].real)
            factor[:, k + 1 :, k] = self.word(self.word(column[:, k + 1 :]) * root)
            row = self.block(unit - (factor[:, None, k] @ inverse)[:, 0], 1)
            inverse[:, k] = self.block(row * root, 1)
        return inverse

    def __call__(self, batch: Batch) -> Reals:
        """LLR words (V, NT, 8)."""
        core, own = self.core, batch.channel
        h, y = batch.h / formats.H.one, batch.y[..., None] / formats.Y.one
        n0 = batch.n0[:, None] * core.nr / core.n0_format.one
        w = self.products(h, h) + n0[..., None] * np.eye(core.columns)
        scale = self.scale(w.diagonal(0, 1, 2).real)
        inverse = self.inverse_factor(self.word(scale[:, :, None] * w * scale[:, None]))

        x = self.block(scale[own, :, None] * self.products(h[own], y), 1)
        t = self.block(inverse[own] @ x, 1)
        s = scale[own] * self.block(inverse[own].conj().swapaxes(1, 2) @ t)[..., 0]
        error = self.block(self.block(n0) * scale**2 * self.block((abs(inverse) ** 2).sum(axis=1)))
        mu = np.where(h.any(axis=1), self.word(1 - error), 0)[own, : core.nt]
        error = np.maximum(error[own, : core.nt], 1e-12)  # with no noise, every LLR saturates
        symbol = self.word(s[:, : core.nt] * self.block(1 / np.where(mu > 0, mu, 1)), 16)
        sinr = self.block(np.maximum(mu, 0) / error)
        llr = accuracy.demap(
            core, symbol * formats.EQUALIZED.one, sinr * formats.SINR.one, batch.bits
        )
        return np.rint(llr).clip(-accuracy.largest_llr(core), accuracy.largest_llr(core))


def rows(design: Detector, limits: dict[str, float]) -> list[str]:
    """The map that `igs sim` would print at a tolerance of 1 %, with the last step that held."""
    held: dict[str, str] = {}
    failed: dict[str, str] = {}
    for step in Stimulus(design.core, limits=limits).steps():
        if step.condition not in failed:
            judge = Judge(design.core, step.batch, 1)
            verdict = judge.verdict(design(step.batch), checks=hard.CHECKS)
            found = failed if verdict.faults else held
            found[step.condition] = f"{step.amount}: {verdict.error:.2g} %"
    return [f"| `{name}` | {held[name]} | {failed.get(name, 'no step')} |" for name in held]


if __name__ == "__main__":
    print("| Condition | Holds at | Fails at |")
    print(*rows(Detector(Core.preset("direct", 16, 4, 2)), BEYOND_THE_DEFAULTS), sep="\n")
