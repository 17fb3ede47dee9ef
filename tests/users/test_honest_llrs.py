"""With default settings, LLRs are honest on any channel, and honest data is never stopped.

Information is 1 - mean log2(1 + exp(-L)), with L signed towards the bit that was sent. LLRs are
honest if no common factor below 1 raises it by more than 0.02.
"""

import re
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import igs
from igs.core import LARGEST_LLR
from igs.interference import from_covariance, from_samples
from igs.link.channels import gaussian
from igs.qam import modulate

SIZES = [(2, 1), (2, 2), (3, 2), (4, 1), (4, 2), (4, 4), (8, 4), (8, 8), (16, 8), (32, 4), (64, 8)]
HONEST = 0.02


def information(llr, bits):
    return 1 - np.logaddexp(0, (1 - 2 * bits) * llr).mean() / np.log(2)


def overconfidence(llr, bits):
    best = max(information(factor * llr, bits) for factor in np.geomspace(1e-3, 1, 20))
    return best - information(llr, bits)


def picker(seed):
    rng = np.random.default_rng(seed)
    return rng, lambda *choices: choices[rng.integers(len(choices))]


def fading(rng, channels, nr, columns, zeta_r=0.0, zeta_t=0.0):
    def root(zeta, n):
        return np.linalg.cholesky(zeta ** np.abs(np.subtract.outer(range(n), range(n))))

    return root(zeta_r, nr) @ gaussian(rng, channels, nr, columns) @ root(zeta_t, columns).T


def link(rng, h, q, n0, bits, reuse):
    def noise(count):
        white = np.sqrt(n0) * gaussian(rng, len(h), count, h.shape[1])
        return white + gaussian(rng, len(h), count, q.shape[2]) @ q.mT

    sent = rng.integers(2, size=(len(h), reuse, h.shape[2], bits))
    y = modulate(sent) @ h.mT + noise(reuse)
    return SimpleNamespace(h=h, q=q, y=y, n0=n0, sent=sent, qam=2**bits, noise=noise)


def detect(given, engine="fixed", **settings):
    """The result, and the warnings. `fixed` has the words of the default engine."""
    arguments = {"n0": given.n0, "qam": given.qam, "interference": given.q} | settings
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = igs.detect(given.h, given.y, engine=engine, **arguments)
    return found, [str(warning.message) for warning in caught]


def loss(found, given):
    exact, _ = detect(given, "mmse", check=False)
    return information(exact.llr, given.sent) - information(found.llr, given.sent)


def seeds(quick, all_of_them):
    """In groups, so that they spread over the cores."""
    later = (range(first, first + quick) for first in range(quick, all_of_them, quick))
    return [range(quick), *(pytest.param(group, marks=pytest.mark.slow) for group in later)]


@pytest.mark.parametrize("group", seeds(40, 200), ids=str)
def test_llrs_are_honest_on_any_channel_and_a_loss_is_warned_of(group):
    for seed in group:
        rng, pick = picker(seed)
        (nr, nt), count, n0 = pick(*SIZES), pick(0, 0, 1, 2, 5), 10 ** rng.uniform(-6, 0)
        zetas = pick(0, 0.7, 0.95, 0.999), pick(0, 0.5, 0.99, 0.9999, 1 - 1e-9)
        h, q = np.split(fading(rng, 24, nr, nt + count, *zetas), [nt], axis=2)
        h = h * 10 ** (-pick(0, 1, 2, 3) * rng.permutation(np.linspace(0, 1, nt)))
        q = q * np.sqrt(n0 * 10 ** rng.uniform(0, pick(6, 8)))
        given = link(rng, h, q, n0, pick(2, 4, 6, 8), 12)
        found, warned = detect(given)
        assert overconfidence(found.llr, given.sent) < HONEST and not found.saturated.any(), seed
        assert all(text.startswith("weaker LLRs in ") and "mmse" in text for text in warned), seed
        assert len(warned) == 1 or (not warned and loss(found, given) < 0.03), seed


@pytest.mark.parametrize("group", seeds(40, 200), ids=str)
def test_within_the_guides_ranges_distinct_users_lose_at_most_0_03_bit(group):
    for seed in group:
        rng, pick = picker(seed)
        nr, nt = pick(*(size for size in SIZES if size[0] >= 2 * size[1]))
        count, n0 = min(pick(0, 0, 1, 2), (nr - nt) // 2 or 1), 10 ** rng.uniform(-6, 0)
        h, q = np.split(fading(rng, 24, nr, nt + count, pick(0, 0.5), pick(0, 0.3)), [nt], axis=2)
        powers = 10.0 ** (-pick(0, 2, 4) * pick(np.linspace(0, 1, nt), np.arange(nt) == 1))
        h = h * np.sqrt(nr * powers) / np.linalg.norm(h, axis=1, keepdims=True)
        loudest = min(1e6 * n0, (10**4.5 / count if count > 1 else 1e5) * powers.min())
        q = q * np.sqrt(nr * loudest * pick(1, 1, 0.01)) / np.linalg.norm(q, axis=1, keepdims=True)
        given = link(rng, h, q, n0, pick(2, 4, 6, 8), 12)
        assert loss(detect(given)[0], given) < 0.03, seed


def sample_link(name):
    rng = np.random.default_rng(1)
    if name == "close antennas":
        return link(rng, fading(rng, 60, 32, 8, 0.9, 0.3), np.zeros((60, 32, 0)), 0.2, 6, 6)
    if name == "blocker":
        q = gaussian(rng, 200, 4, 1) * np.sqrt(0.004 * 10**4.9)
        return link(rng, gaussian(rng, 200, 4, 1), q, 0.004, 8, 12)
    if name == "near and far":
        h = gaussian(rng, 150, 4, 2) * [1, 10**-2.5]
        return link(rng, h, h[..., :0], 1e-6, 6, 12)
    h = gaussian(rng, 100, 16, 8)
    h[::2, :, 1] = h[::2, :, 0] + 0.01 * h[::2, :, 1]
    return link(rng, h, h[..., :0], 8e-4, 8, 4)


@pytest.mark.parametrize(
    ("name", "most_lost", "weaker"),
    [
        ("close antennas", 0.005, ""),
        ("blocker", 0.02, ""),
        ("near and far", 0.1, "of 1,800 vectors"),
        ("near singular", 0.13, "in 200 of 400 vectors"),
    ],
)
def test_hard_links_keep_most_of_exact_mmses_information(name, most_lost, weaker):
    given = sample_link(name)
    found, warned = detect(given)
    assert overconfidence(found.llr, given.sent) < HONEST and loss(found, given) < most_lost
    assert [weaker in text for text in warned] == ([True] if weaker else [])


def test_the_default_engine_is_the_verilog_with_the_direct_preset(igs_command):
    rng = np.random.default_rng(1)
    given = link(rng, fading(rng, 20, 4, 2, 0, 0.9999), np.zeros((20, 4, 0)), 1e-5, 6, 12)
    np.savez("in.npz", H=given.h, y=given.y, N0=given.n0)
    done = igs_command("detect in.npz --out out.npz --qam 64")
    assert "rtl, 64-QAM, direct preset" in done.out and "saturated 0" in done.out
    assert done.err.count("warning") == 1 and "weaker LLRs in 2" in done.err
    np.testing.assert_array_equal(np.load("out.npz")["llr"], detect(given)[0].llr)


@pytest.mark.parametrize("group", seeds(100, 1000), ids=str)
def test_honest_data_is_never_stopped(group):
    for seed in group:
        rng, pick = picker(seed)
        nr, nt = pick(*SIZES, (1, 1), (8, 7), (16, 16), (32, 1), (128, 8))
        channels, reuse = pick((1, 1), (3, 1), (20, 1), (100, 1), (1, 100), (2, 12), (20, 12))
        n0, count = nt * pick(30, 3, 1, 0.1, 0.01, 1e-3, 1e-6, 0), min(pick(0, 0, 1, 2), 16 - nt)
        h = fading(rng, channels, nr, nt, pick(0, 0, 0.9), pick(0, 0, 0.7))
        h = h * pick(1, 10 ** -rng.random(nt), rng.random(nt) < 0.6)
        q = gaussian(rng, channels, nr, count) * np.sqrt(n0 * pick(1, 100))
        given = link(rng, h, q, n0, pick(2, 4, 6, 8), reuse)
        silent = rng.random((channels, reuse, nt)) < pick(0, 0, 0.5, np.arange(nt) % 2)
        given.y -= (silent * modulate(given.sent)) @ h.mT
        if pick(True, False):  # by least squares over NT orthogonal pilots
            given.h = h + given.noise(nt).mT / np.sqrt(nt)
        elif nr > nt + count and channels * reuse >= 100 and h.any() and pick(True, False):
            given.n0 = "auto"
        elif count == 1 and nr > 2 and n0 and pick(True, False):
            given.q, given.n0 = from_samples(given.noise(24), min(nr - 1, 16 - nt))
        try:
            _, warned = detect(given, "mmse")
        except igs.InputError as error:
            pytest.fail(f"seed {seed}: {error}")
        assert not warned, seed


@pytest.mark.parametrize("count", [8, 24])
@pytest.mark.parametrize("channels", [1, 40])
@pytest.mark.parametrize(("nr", "nt"), [(4, 2), (8, 4), (32, 4)])
def test_mean_covariance_gives_what_its_samples_give(nr, nt, channels, count):
    rng = np.random.default_rng(1)
    given = link(rng, gaussian(rng, channels, nr, nt), gaussian(rng, channels, nr, 1), 0.05, 6, 1)
    x = given.noise(count) * np.geomspace(1, 10, nr)
    estimates = from_samples(x, 3), from_covariance(x.mT @ x.conj() / count, 3, samples=count)
    wanted, found = (q @ q.conj().mT + n0[:, None] * np.eye(nr) for q, n0 in estimates)
    np.testing.assert_allclose(np.linalg.eigvals(np.linalg.solve(wanted, found)), 1, atol=0.02)


def test_four_noise_samples_on_one_channel_give_honest_llrs():
    rng = np.random.default_rng(1)
    given = link(rng, gaussian(rng, 1, 64, 8), np.zeros((1, 64, 0)), 1, 6, 400)
    q, n0 = from_samples(given.noise(4), 8)
    assert overconfidence(detect(given, n0=n0, interference=q)[0].llr, given.sent) < HONEST


@pytest.mark.parametrize(("nr", "nt"), [(4, 2), (32, 4)])
def test_last_bits_of_an_estimated_q_change_no_llr(nr, nt):
    """They differ between processors."""
    rng = np.random.default_rng(19)
    given = link(rng, gaussian(rng, 20, nr, nt), 3 * gaussian(rng, 20, nr, 3), 0.1, 6, 12)
    q, n0 = from_samples(given.noise(24), 3, per_antenna=False)
    nudged = q * (1 + 1e-15 * gaussian(rng, *q.shape))
    first, second = (detect(given, n0=n0, interference=x, check=False)[0] for x in (q, nudged))
    np.testing.assert_array_equal(first.llr, second.llr)


def few_paths(rng, channels, nr, nt, paths):
    return gaussian(rng, channels, nr, paths) @ gaussian(rng, channels, paths, nt) / np.sqrt(paths)


def iterated(h, rng, snr_db, bits):
    """A link for the iterations. The SNR is a user's after combining."""
    return link(rng, h, h[..., :0], h.shape[1] * 10 ** (-snr_db / 10), bits, 1)


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize("iterations", [14, "auto"])
@pytest.mark.parametrize(("nr", "nt"), [(64, 4), (128, 8), (8, 6)])
def test_iterations_stop_where_users_are_sums_of_others(nr, nt, iterations, engine):
    rng = np.random.default_rng(20)
    given = iterated(few_paths(rng, 200, nr, nt, nt - 1), rng, 35, 6)
    with pytest.raises(igs.InputError, match=r"^confidently wrong: .*preset direct") as stop:
        detect(given, engine, iterations=iterations)
    unchecked, _ = detect(given, engine, iterations=iterations, check=False)
    told = float(re.search(r"carry (\S+) bit", str(stop.value))[1])
    true = information(unchecked.llr.clip(-LARGEST_LLR, LARGEST_LLR), given.sent)
    assert told == pytest.approx(true, rel=0.2, abs=0.2)  # the bits sent are one draw
    assert overconfidence(detect(given)[0].llr, given.sent) < HONEST


def test_easy_channels_do_not_hide_those_on_which_the_iterations_are_wrong():
    rng = np.random.default_rng(21)
    h = np.concatenate([few_paths(rng, 60, 128, 4, 3), gaussian(rng, 2000, 128, 4)])
    given = iterated(h, rng, 35, 6)
    assert information(detect(given, preset="wide", check=False)[0].llr, given.sent) > 0.5
    with pytest.raises(igs.InputError, match=r"^confidently wrong"):
        detect(given, preset="wide")


@pytest.mark.parametrize("group", seeds(40, 400))
def test_iterations_that_are_only_weak_are_never_stopped(group):
    for seed in group:
        rng, pick = picker(seed)
        nr, nt = pick((16, 4), (32, 8), (64, 16), (128, 8))
        h = fading(rng, pick(1, 8, 100), nr, nt, pick(0, 0.5), pick(0, 0.3, 0.6))
        given = iterated(h, rng, pick(10, 22, 40), pick(2, 4, 6, 8))
        start, iterations = pick("neumann", "diagonal", "zero"), pick(0, 1, 2, 3, 6, "auto")
        found, _ = detect(given, start=start, iterations=iterations)
        assert found.llr.shape == given.sent.shape
