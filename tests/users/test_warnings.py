"""Channels beyond the iterations are warned of, and no others."""

import warnings
from itertools import product

import numpy as np
import pytest

import igs
from igs.link.channels import gaussian
from igs.qam import modulate


def send(rng, h, n0, bits=6, reuse=1):
    y = modulate(rng.integers(0, 2, (len(h), reuse, h.shape[2], bits))) @ h.mT
    return y + np.sqrt(n0) * gaussian(rng, *y.shape)


def warned(h, y, n0, engine="mmse", qam=64, **settings):
    """The warnings by name."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        igs.detect(h, y, n0, engine=engine, qam=qam, **settings)
    assert all(warning.category is igs.DetectionWarning for warning in caught)
    texts = (str(warning.message).split(": ", 1) for warning in caught)
    return {name.partition(" in ")[0]: text for name, text in texts}


def rician(rng, factor):
    angles = rng.uniform(-np.pi / 3, np.pi / 3, (50, 1, 8))
    sight = np.exp(1j * np.pi * np.arange(64)[:, None] * np.sin(angles))
    return (np.sqrt(factor) * sight + gaussian(rng, 50, 64, 8)) / np.sqrt(factor + 1)


def correlated(rng, antennas, users):
    roots = [
        np.linalg.cholesky(z ** np.abs(np.subtract.outer(range(n), range(n))))
        for z, n in ((antennas, 128), (users, 8))
    ]
    return roots[0] @ gaussian(rng, 50, 128, 8) @ roots[1].T


def one_pair_parallel(rng):
    h = gaussian(rng, 200, 128, 8)
    h[77, :, 1] = h[77, :, 0] + 0.2 * h[77, :, 1]
    return h


# A channel, and its SNR in dB.
HARD = {
    "Rician 10": (lambda rng: rician(rng, 10), 10),
    "Rician 100": (lambda rng: rician(rng, 100), 30),
    "strongly correlated": (lambda rng: correlated(rng, 0.9, 0.5), 6),
    "mildly correlated": (lambda rng: correlated(rng, 0, 0.3), 4),
    "i.i.d. 16x8": (lambda rng: gaussian(rng, 50, 16, 8), 14),
    "one bad channel of 200": (one_pair_parallel, 10),
}


@pytest.mark.parametrize("name", HARD)
def test_iterations_warn_of_a_hard_channel_and_name_the_direct_preset(name):
    make, snr_db = HARD[name]
    h, n0 = make(rng := np.random.default_rng(2)), 8 / 10 ** (snr_db / 10)
    y = send(rng, h, n0, reuse=12)
    # DERATE brings the LLRs of that one pair near to exact MMSE's, and flags them.
    warning = "not_converged" if make is one_pair_parallel else "far from MMSE"
    for engine, preset in [("fixed", "wide"), ("fixed", "paper"), ("float", "wide")]:
        assert "preset direct" in warned(h, y, n0, engine, preset=preset)[warning]
    assert not warned(h, y, n0, "fixed", preset="direct")
    assert not warned(h, y, n0)


@pytest.mark.parametrize("bits", [2, 4, 6, 8])
@pytest.mark.parametrize("channels", [1, 3, 200])
def test_iterations_are_quiet_on_iid_128x8(channels, bits):
    rng = np.random.default_rng([channels, bits])
    for snr_db, engine in product((-20, -5, 1, 10, 25, 50), ("fixed", "float")):
        h, n0 = gaussian(rng, channels, 128, 8), 8 / 10 ** (snr_db / 10)
        assert not warned(h, send(rng, h, n0, bits), n0, engine, 2**bits, preset="wide")


@pytest.mark.parametrize(("preset", "peak"), [("wide", 3), ("direct", 9)])
def test_large_symbol_is_not_blamed_on_the_channel(preset, peak, uplink):
    link = uplink((100,), 32, 2, n0=0.01)
    link.y[0] = link.h[0, :, 0] * peak
    text = warned(link.h, link.y, link.n0, "fixed", preset=preset, check=False)["saturated"]
    assert "In 1, a symbol is beyond" in text and "parallel" not in text
