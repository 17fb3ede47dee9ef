"""Each user's SINR, EVM and constellation for `igs detect`, in memory that does not grow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, log10, pi, sqrt
from pathlib import Path

import numpy as np

from igs.atomic import replacing, write_errors
from igs.checks.fit import levels
from igs.core import Complexes, Reals
from igs.errors import InputError
from igs.qam import PerUser

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
PLOTTED_VECTORS = 4000  # about so many, drawn at random, of a larger job
PANEL_INCHES = 3.2
# A user is partly silent if more symbols lie near zero than noise puts there, times this margin,
# plus so many deviations of that count, plus a few strays.
NOISE_MARGIN, DEVIATIONS, STRAYS = 1.5, 4, 2


class Quality:
    """Sums over the vectors in which a user is present, which are those with an SINR above 0."""

    def __init__(self, qam: PerUser, users: int, vectors: int) -> None:
        self.user_levels = [levels(order) for order in np.broadcast_to(qam, users).tolist()]
        self.levels = max(self.user_levels, key=len)  # of the largest modulation
        self._lowest = np.array([own[0] for own in self.user_levels])
        self._step = np.array([own[1] - own[0] for own in self.user_levels])
        self.users = users
        self._sinr = np.zeros(users)
        # For the symbols that are nearest to a point, and for those that are nearer to zero.
        self._count, self._error = np.zeros((2, users)), np.zeros((2, users))
        self._plotted_share = PLOTTED_VECTORS / vectors
        self._rng = np.random.default_rng(0)
        self._plotted: list[Complexes] = []

    def add(self, equalized: Complexes, sinr: Reals) -> None:
        """Both (V, NT)."""
        lowest, step, last = self._lowest, self._step, [len(own) - 1 for own in self.user_levels]
        error = np.zeros(sinr.shape)
        for part in (equalized.real, equalized.imag):
            nearest = np.rint((part - lowest) / step).clip(0, last)
            error += (part - lowest - nearest * step) ** 2
        present, faint = sinr > 0, np.abs(equalized) ** 2 < error
        kinds = np.stack([present & ~faint, present & faint])
        self._count += kinds.sum(axis=1)
        self._error += np.where(kinds, error, 0).sum(axis=1)
        self._sinr += sinr.sum(axis=0)
        rows = self._rng.random(len(sinr)) < self._plotted_share
        self._plotted.append(np.where(present[rows], equalized[rows], np.nan))

    def plotted(self, user: int) -> Complexes:
        symbols = np.concatenate([block[:, user] for block in self._plotted])
        return symbols[~np.isnan(symbols)]

    def text(self, user: int) -> str:
        """The mean SINR, and the rms distance to the nearest point over the points' rms."""
        (loud, faint), errors = self._count[:, user], self._error[:, user]
        total = loud + faint
        if not total:
            return "absent"
        words = [f"SINR {10 * log10(self._sinr[user] / total):.1f} dB"]
        # Noise alone leaves a cloud that is no denser at zero than a Gaussian of unit energy.
        by_noise = total * self._step[user] ** 2 / 2 / pi
        if faint < NOISE_MARGIN * by_noise + DEVIATIONS * sqrt(by_noise) + STRAYS:
            words.append(f"EVM {100 * sqrt(errors.sum() / total):.1f} %")
        else:
            words += [f"EVM {100 * sqrt(errors[0] / loud):.1f} %"] if loud else []
            words.append(f"silent in {100 * faint / total:.0f} %")
        return ", ".join(words)


@contextmanager
def plotting(path: Path) -> Iterator[Callable[[Quality, str], None]]:
    """A function that draws into `path`. The file appears when the block succeeds."""
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(PLOT_SUFFIXES)}")

    def draw(quality: Quality, title: str) -> None:
        with write_errors(path):
            _draw(temporary, quality, title)

    with replacing(path) as temporary:
        yield draw


def _draw(path: Path, quality: Quality, title: str) -> None:
    from matplotlib.figure import Figure  # slow to import, and seldom needed

    columns = min(quality.users, 4)
    rows = ceil(quality.users / columns)
    size = (PANEL_INCHES * max(columns, 2), PANEL_INCHES * rows + 0.6)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium", parse_math=False)
    for user, own in enumerate(quality.user_levels):
        points = np.meshgrid(own, own)
        axes, symbols = figure.add_subplot(rows, columns, user + 1), quality.plotted(user)
        reach = np.maximum(np.abs(symbols.real), np.abs(symbols.imag))
        edge = max(1.4, 1.1 * float(np.quantile(reach, 0.99)) if len(reach) else 0)
        dot = 16 if len(symbols) < 200 else 4
        axes.scatter(symbols.real, symbols.imag, dot, "#0072b2", alpha=0.6, lw=0, rasterized=True)
        axes.scatter(*points, s=14, marker="+", color="#d55e00", linewidths=0.7, zorder=3)
        axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal", xlabel="I", ylabel="Q")
        outside = f" ({count} off the scale)" if (count := int((reach > edge).sum())) else ""
        axes.set_title(f"user {user}{outside}\n{quality.text(user)}", fontsize="small")
    figure.savefig(path, dpi=110)
