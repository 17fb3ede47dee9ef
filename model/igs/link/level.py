"""The core with its inputs below the usual level, as behind a gain control that leaves room."""

from dataclasses import dataclass, replace

import numpy as np

from igs import formats
from igs.core import Batch, Complexes, Core, Reals
from igs.detector import Detector
from igs.padding import pad
from igs.scaling import PORT_RANGE, channel_gains


@dataclass(frozen=True)
class Attenuated(Detector):
    """H and y have `level` times the amplitude that igs.scaling chooses, before any rounding."""

    level: float = 1.0

    def batch(self, core: Core, h: Complexes, y: Complexes, n0: Reals) -> Batch:
        usual = super().batch(core, h, y, n0)
        h, y = pad(core, h, y)
        gain = self.level * channel_gains(core, h, n0)
        h, y = (
            np.rint((x * (gain * form.one)[:, None, None]).view(np.float64)).clip(*PORT_RANGE)
            for x, form in ((h, formats.H), (y, formats.Y))
        )
        noise = np.rint(n0 * gain**2 * core.n0_format.one / core.nr).astype(np.int64)
        return replace(
            usual,
            h=h.view(np.complex128),
            y=y.view(np.complex128).reshape(usual.y.shape),
            n0=np.maximum(noise, n0 > 0),
        )
