"""Data that does not fit is warned of, and so are channels beyond the iterations. No other is."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import igs
from igs.qam import modulate

DATA = Path(__file__).parents[1] / "data"


def gauss(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def send(rng, h, n0, bits=6, reuse=1, silent=0.0):
    symbols = modulate(rng.integers(0, 2, (len(h), reuse, h.shape[2], bits)))
    y = (symbols * (rng.random(symbols.shape) >= silent)) @ h.swapaxes(1, 2)
    return y + np.sqrt(n0) * gauss(rng, *y.shape)


def warned(h, y, n0, engine="mmse", **settings):
    """The warnings by name."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        igs.detect(h, y, n0, engine=engine, **settings)
    assert all(warning.category is igs.DetectionWarning for warning in caught)
    return dict(str(warning.message).split(": ", 1) for warning in caught)


def real_form(h, y, n0):
    h = np.block([[h.real, -h.imag], [h.imag, h.real]])
    return h, np.concatenate([y.real, y.imag], axis=-1), n0 / 2


MISTAKES = {
    "y conjugated": ("residual", lambda h, y, n0: (h, y.conj(), n0)),
    "antennas reversed": ("residual", lambda h, y, n0: (h[:, ::-1], y, n0)),
    "channels shifted": ("residual", lambda h, y, n0: (np.roll(h, 1, axis=0), y, n0)),
    "a user left out": ("residual", lambda h, y, n0: (h[..., 1:], y, n0)),
    "N0 20 dB too small": ("residual", lambda h, y, n0: (h, y, n0 / 100)),
    "conjugated with N0 = 0": ("residual", lambda h, y, n0: (h, y.conj(), 0)),
    "levels of 1, 3, ...": ("symbol energy", lambda h, y, n0: (h / 42**0.5, y, n0)),
    "energy of 2": ("symbol energy", lambda h, y, n0: (h / 2**0.5, y, n0)),
    "power shared among users": ("symbol energy", lambda h, y, n0: (h * 2, y, n0)),
    "y on a smaller scale": ("symbol energy", lambda h, y, n0: (h, y / 1000, n0)),
    "real form": ("real samples", real_form),
    "imaginary part lost": ("real samples", lambda h, y, n0: (h, y.real, n0)),
}


@pytest.mark.parametrize("engine", ["fixed", "float", "mmse"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistake_is_warned_of_by_its_kind(mistake, engine, uplink):
    link = uplink((20,), 64, 4, n0=0.01)
    kind, make = MISTAKES[mistake]
    assert set(warned(*make(link.h, link.y, link.n0), engine)) - {"saturated"} == {kind}


def test_conjugated_y_is_noticed_without_spare_antennas_and_at_low_snr(uplink):
    for link in (uplink((100,), 4, 4, n0=0.01), uplink((200,), 128, 8, n0=6.3)):
        assert list(warned(link.h, link.y.conj(), link.n0)) == ["residual"]


@pytest.mark.parametrize(("sent", "given"), list(product([4, 16, 64, 256], repeat=2)))
def test_other_constellation_is_named(sent, given, uplink):
    link = uplink((20,), 16, 2, n0=0.002, bits=sent.bit_length() - 1)
    found = warned(link.h, link.y, link.n0, qam=given)
    assert list(found) == ["constellation"] * (sent != given)
    assert all(f"look like {sent}-QAM" in text for text in found.values())


def test_one_user_of_another_constellation_is_named():
    h = gauss(rng := np.random.default_rng(1), 50, 32, 4)
    y = send(rng, h[..., :3], 0.01) + send(rng, h[..., 3:], 0, bits=2)
    assert "look like 4-QAM for user 3, not 64-QAM" in warned(h, y, 0.01)["constellation"]


def test_mistake_late_in_a_long_job_is_sampled(uplink, monkeypatch):
    monkeypatch.setattr("igs.problem.BLOCK_SAMPLES", 10_000)
    link = uplink((3000,), 16, 2, n0=0.01)
    link.y[2500:] = link.y[2500:].conj()
    assert list(warned(link.h, link.y, link.n0)) == ["residual"]


@pytest.mark.parametrize("seed", range(6))
def test_honest_data_is_not_warned_of(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    for _ in range(60):
        nr, nt = pick((128, 8), (32, 4), (16, 2), (16, 16), (4, 4), (2, 2), (8, 7), (32, 1), (1, 1))
        channels, reuse = pick((1, 1), (3, 1), (20, 1), (100, 1), (20, 12))
        bits, n0 = pick(2, 4, 6, 8), nt * pick(30, 3, 1, 0.1, 0.01, 1e-3, 0)
        h = gauss(rng, channels, nr, nt) * pick(1, 10 ** -rng.random(nt), rng.random(nt) < 0.6)
        y = send(rng, h, n0, bits, reuse, silent=pick(0, 0, 0.5))
        pilot_noise = pick(0, min(n0 / nt, 0.1), 0.01) * (np.abs(h) ** 2).mean(1, keepdims=True)
        h = h + np.sqrt(pilot_noise) * gauss(rng, *h.shape)
        assert not warned(h, y, n0 * pick(1, 1, 0.5, 2), qam=2**bits), (nr, nt, channels, n0)


@pytest.mark.parametrize("qam", [4, 16, 64, 256])
def test_sionnas_data_is_not_warned_of(qam):
    data = np.load(DATA / f"sionna_qam{qam}.npz")
    assert not warned(data["H"], data["y"], data["N0"], "fixed", qam=qam)


def test_n0_as_long_as_the_antennas_is_warned_of_unless_it_is_a_column(uplink):
    link, n0 = uplink((32,)), np.linspace(0.4, 0.6, 32)
    assert list(warned(link.h, link.y, n0)) == ["shape of N0"]
    assert not warned(link.h, link.y, n0[:, None])


def rician(rng, factor):
    angles = rng.uniform(-np.pi / 3, np.pi / 3, (50, 1, 8))
    sight = np.exp(1j * np.pi * np.arange(64)[:, None] * np.sin(angles))
    return (np.sqrt(factor) * sight + gauss(rng, 50, 64, 8)) / np.sqrt(factor + 1)


def correlated(rng, antennas, users):
    roots = [
        np.linalg.cholesky(z ** np.abs(np.subtract.outer(range(n), range(n))))
        for z, n in ((antennas, 128), (users, 8))
    ]
    return roots[0] @ gauss(rng, 50, 128, 8) @ roots[1].T


def one_pair_parallel(rng):
    h = gauss(rng, 200, 128, 8)
    h[77, :, 1] = h[77, :, 0] + 0.2 * h[77, :, 1]
    return h


# A channel, and its SNR in dB.
HARD = {
    "Rician 10": (lambda rng: rician(rng, 10), 10),
    "Rician 100": (lambda rng: rician(rng, 100), 30),
    "strongly correlated": (lambda rng: correlated(rng, 0.9, 0.5), 6),
    "mildly correlated": (lambda rng: correlated(rng, 0, 0.3), 4),
    "i.i.d. 16x8": (lambda rng: gauss(rng, 50, 16, 8), 14),
    "one bad channel of 200": (one_pair_parallel, 10),
}


@pytest.mark.parametrize("name", HARD)
def test_iterations_warn_of_a_hard_channel_and_name_the_direct_preset(name):
    make, snr_db = HARD[name]
    h, n0 = make(rng := np.random.default_rng(2)), 8 / 10 ** (snr_db / 10)
    y = send(rng, h, n0, reuse=12)
    for engine, preset in [("fixed", "wide"), ("fixed", "paper"), ("float", "wide")]:
        assert "preset direct" in warned(h, y, n0, engine, preset=preset)["far from MMSE"]
    assert not warned(h, y, n0, "fixed", preset="direct")
    assert not warned(h, y, n0)


@pytest.mark.parametrize("bits", [2, 4, 6, 8])
@pytest.mark.parametrize("channels", [1, 3, 200])
def test_iterations_are_quiet_on_iid_128x8(channels, bits):
    rng = np.random.default_rng([channels, bits])
    for snr_db, engine in product((-20, -5, 1, 10, 25, 50), ("fixed", "float")):
        h, n0 = gauss(rng, channels, 128, 8), 8 / 10 ** (snr_db / 10)
        assert not warned(h, send(rng, h, n0, bits), n0, engine, qam=2**bits)


def test_direct_preset_calls_a_singular_channel_so(uplink):
    h = uplink().h
    h[..., 1] = h[..., 0]
    found = warned(h, send(np.random.default_rng(1), h, 1e-5), 1e-5, "fixed", preset="direct")
    assert list(found) == ["saturated"] and "too near singular" in found["saturated"]
