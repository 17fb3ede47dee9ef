"""How far fixed point departs from floating point as powers spread.

128x8, 64-QAM, Rayleigh fading, with the weak users at 15 dB after combining. A cell is the rms
error of their LLRs relative to floating point, with one weak user or seven, whichever is worse.
Floating point is IGS for the iterative presets, and exact MMSE for the preset direct.
"""

import warnings

import numpy as np

import igs
from igs.core import PRESETS
from igs.qam import modulate

CHANNELS, ANTENNAS, USERS, SINR_DB = 1000, 128, 8, 15
SPREADS_DB = (0, 4, 6, 12, 15, 20, 25, 40, 50)
LARGEST_LLR = 64


def llr_error(preset: str, spread_db: float, weak_users: int) -> float:
    rng = np.random.default_rng(1)

    def gauss(*shape: int) -> np.ndarray:
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

    h = gauss(CHANNELS, ANTENNAS, USERS)
    h[..., weak_users:] *= 10 ** (spread_db / 20)
    n0 = ANTENNAS * 10 ** (-SINR_DB / 10)
    symbols = modulate(rng.integers(2, size=(CHANNELS, USERS, 6)))
    y = np.einsum("vrt,vt->vr", h, symbols) + np.sqrt(n0) * gauss(CHANNELS, ANTENNAS)
    fixed, exact = (
        igs.detect(h, y, n0, qam=64, engine=engine, preset=preset).llr[:, :weak_users]
        for engine in ("fixed", "mmse" if preset == "direct" else "float")
    )
    exact = exact.clip(-LARGEST_LLR, LARGEST_LLR)
    return float(np.linalg.norm(fixed - exact) / np.linalg.norm(exact))


if __name__ == "__main__":
    warnings.simplefilter("ignore", igs.DetectionWarning)
    print("| Spread, dB |", " | ".join(map(str, SPREADS_DB)), "|")
    for name in PRESETS:
        errors = (max(llr_error(name, db, weak) for weak in (1, USERS - 1)) for db in SPREADS_DB)
        print(f"| {name} |", " | ".join(f"{100 * error:.1f} %" for error in errors), "|")
