"""What was left out of a job's input, kept in memory that does not grow with the job."""

from collections import Counter

import numpy as np

from igs.blocks import Shape
from igs.checks.wording import ARGUMENTS, Wording
from igs.core import Ints
from igs.noise.antennas import DEAD, is_live

MOST_RUNS = 8  # that a message names


class Numbers:
    """A set of channels or ports, for a message: such as "channels 0, 28 to 35"."""

    def __init__(self, noun: str, grid: Shape = ()) -> None:
        """With a `grid` of several axes, the numbers count its places in row-major order."""
        self.noun, self.grid = noun, grid
        self.count = 0
        self._last = -1
        self._runs: list[list[int]] = []  # the first and last of each

    def add(self, numbers: Ints) -> "Numbers":
        """They rise from call to call, but the last may come again."""
        for number in numbers[numbers > self._last].tolist():
            if self._runs and self._runs[-1][1] == number - 1:
                self._runs[-1][1] = number
            elif len(self._runs) < MOST_RUNS:
                self._runs.append([number, number])
            self.count, self._last = self.count + 1, number
        return self

    def _name(self, number: int) -> str:
        if len(self.grid) < 2:
            return str(number)
        return str([int(index) for index in np.unravel_index(number, self.grid)])

    def __str__(self) -> str:
        runs = [" to ".join(map(self._name, sorted({first, last}))) for first, last in self._runs]
        text = f"{self.noun if self.count == 1 else self.noun + 's'} {', '.join(runs)}"
        more = self.count - sum(last - first + 1 for first, last in self._runs)
        return f"{text} and {more:,} more" if more else text


class Omissions:
    """The channels that get zero LLRs, the ports that are left out, and a fit that is not named."""

    def __init__(self, channels: Shape) -> None:
        self.guard = Numbers("channel", channels)  # H is NaN throughout
        self.unknown = Numbers("channel", channels)  # nothing is known of the noise
        self._channels = 0  # of the others
        self._dead: Counter[int] = Counter()  # channels, by port
        self._copies: Counter[tuple[int, int]] = Counter()  # the same by copy and original
        self._fitted = 0

    def note_ports(self, sources: Ints) -> None:
        """Of further channels (C, NR), as from `antennas.sources`."""
        self._channels += len(sources)
        channel, port = np.nonzero(~is_live(sources))
        source = sources[channel, port]
        dead = source == DEAD
        self._dead.update(port[dead].tolist())
        self._copies.update(zip(port[~dead].tolist(), source[~dead].tolist(), strict=True))

    def note_fitted(self, shown: int, given: int) -> None:
        """The fitted coefficients that the noise samples show, and those that the user gave."""
        if shown > given:
            self._fitted = max(self._fitted, shown)

    def ports(self) -> list[str]:
        """A phrase for the dead ports, and one for the copies, if there are any."""
        phrases = []
        if self._dead:
            dead = Numbers("port").add(np.array(sorted(self._dead)))
            phrases.append(f"dead {dead}{self._where(list(self._dead.values()))}")
        if self._copies:
            pairs = [f"port {copy} copies {original}" for copy, original in sorted(self._copies)]
            more = f" and {len(pairs) - MOST_RUNS} more" if len(pairs) > MOST_RUNS else ""
            where = self._where(list(self._copies.values()))
            phrases.append(f"{', '.join(pairs[:MOST_RUNS])}{more}{where}")
        return phrases

    def _where(self, counts: list[int]) -> str:
        if min(counts) == self._channels:
            return ""
        some = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
        return f" (in {some} of {self._channels:,} channels)"

    def guard_note(self) -> str:
        """Empty if no channel is NaN."""
        if not self.guard.count:
            return ""
        return f"H is NaN throughout in {self.guard}, as on guard subcarriers. Their LLRs are zero."

    def advice(self, wording: Wording = ARGUMENTS) -> dict[str, str]:
        """A sentence for each thing that needs a warning."""
        found = {}
        if self.unknown.count:
            found["unknown noise"] = (
                f"the LLRs of {self.unknown} are zero. There the noise samples or the covariance "
                "say nothing (all zero or all alike, as after a lost packet), or N0 is infinite."
            )
        if self._fitted:
            found["fitted samples"] = (
                f"the noise samples lack {self._fitted} of their dimensions, as the residuals of "
                "a least-squares fit do, so the SINR is too high. If H was fitted to them, give "
                f"{wording.fitted}{self._fitted}."
            )
        return found
