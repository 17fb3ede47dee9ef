"""DERATE: LLRs carry information on any channel, and lose little where the paper's are right."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from igs import fixed, floating, qam
from igs.core import LARGEST_LLR, Core, Start
from igs.link.channels import Fading, gaussian
from igs.scaling import to_batch

CHANNELS = 48
# The start, K, and whether to stop early.
SETTINGS = [*product(Start, (0, 1, 2, 3, 6, 14, 31), [False]), *product(Start, [31], [True])]


def fading(*size, **options):
    return lambda rng: Fading(*size, **options).draw(rng, CHANNELS, 1)[:, 0]


def pair(correlation, nr=128, nt=8):
    def draw(rng):
        h, one, other = gaussian(rng, CHANNELS * 8 // nt, nr, nt), nt // 4, 5 * nt // 8
        h[..., other] *= np.sqrt(1 - correlation**2)
        h[..., other] += 1j * correlation * h[..., one]
        return h

    return draw


def common(share, nt):
    """All users have one path in common, so the Neumann series diverges though no two are close."""
    return lambda rng: (
        np.sqrt(share) * gaussian(rng, CHANNELS, 128, 1)
        + np.sqrt(1 - share) * gaussian(rng, CHANNELS, 128, nt)
    )


def triple(rng):
    """One user is nearly the sum of two others, though no two are close."""
    h = gaussian(rng, CHANNELS, 128, 8)
    h[..., 7] = 0.7 * (h[..., 0] - h[..., 3]) + 0.14 * h[..., 7]
    return h


def unequal(rng):
    h = fading(64, 8, zeta_r=0.5)(rng) * 10 ** -rng.uniform(0, 0.75, (CHANNELS, 1, 8))
    return h / np.sqrt(np.mean(abs(h) ** 2))


KINDS = {
    "128x8": fading(128, 8),
    "64x16": fading(64, 16),
    "Kronecker": fading(128, 8, zeta_r=0.4, zeta_t=0.5),
    "pair at 0.95": pair(0.95),
    "pair at 0.999": pair(0.999),
    "two users at 0.99": pair(0.99, 32, 2),
    "chain at 0.8": fading(128, 8, zeta_t=0.8),
    "antennas at 0.9": fading(128, 8, zeta_r=0.9, zeta_t=0.5),
    "common path": common(0.25, 8),
    "common path of 16": common(0.25, 16),
    "triple": triple,
    "crowded": fading(16, 8),
    "line of sight": fading(64, 8, rician=100),
    "15 dB apart": unequal,
    "absent users": lambda rng: fading(16, 8)(rng) * (rng.random((CHANNELS, 1, 8)) < 0.6),
}


# These take 10 iterations or more. The rule lets go of their LLRs a few iterations too late.
SLOW = ("chain at 0.8", "antennas at 0.9")


def link(h, rng, snr_db, bits, reuse):
    """y, N0 and the bits sent. The SNR is a user's after combining."""
    channels, nr, nt = h.shape
    n0 = np.full(channels, nr * 10 ** (-snr_db / 10))
    sent = rng.integers(2, size=(channels, reuse, nt, bits))
    return qam.modulate(sent) @ h.mT + np.sqrt(n0[0]) * gaussian(rng, channels, reuse, nr), n0, sent


def with_each_setting(core, h, y, n0, bits):
    start, iterations, early_stop = np.tile(np.transpose(SETTINGS), len(h))
    batch = to_batch(core, h, y, n0, bits=bits, iterations=1)
    return replace(batch, start=start, iterations=iterations, early_stop=early_stop > 0)


def information(llr, sent, h):
    """For each of the R vectors of a channel, over the users that are present."""
    signed = llr.reshape(sent.shape).clip(-LARGEST_LLR, LARGEST_LLR) * (2 * sent - 1)
    each = 1 - np.logaddexp(0, -signed).mean(axis=3) / np.log(2)
    return each.swapaxes(1, 2)[h.any(axis=1)].mean(axis=0)


def bit_true(h, y, n0, bits, derate):
    core = replace(Core.preset("wide", *h.shape[1:]), derate=derate)
    return fixed.detect(core, with_each_setting(core, h, y, n0, bits)).llr[..., :bits] / 8


def in_floating_point(h, y, n0, bits, derate):
    soft = (
        floating.igs(
            h, y[:, [i]], n0, bits=bits, iterations=k, early_stop=stop, start=start, derate=derate
        )
        for i, (start, k, stop) in enumerate(SETTINGS)
    )
    return np.concatenate([each.llr for each in soft], axis=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "model", [bit_true, pytest.param(in_floating_point, marks=pytest.mark.slow)]
)
def test_llrs_are_never_confidently_wrong_and_seldom_weaker_than_the_papers(model, kind):
    rng = np.random.default_rng(1)
    h = KINDS[kind](rng)
    for snr_db, bits in product((10, 22, 40), (2, 4, 6, 8)):
        y, n0, sent = link(h, rng, snr_db, bits, len(SETTINGS))
        derated = information(model(h, y, n0, bits, True), sent, h)
        assert derated.min() > -0.01, (snr_db, bits, SETTINGS[derated.argmin()])
        if bits == 6:
            loss = information(model(h, y, n0, bits, False), sent, h) - derated
            assert loss.max() < (0.1 if kind in SLOW else 0.05), (snr_db, SETTINGS[loss.argmax()])


@pytest.mark.parametrize(("nt", "paths"), [(4, 3), (8, 7), (8, 4)])
def test_one_iteration_is_not_confidently_wrong_on_a_singular_channel(nt, paths):
    rng = np.random.default_rng(10)
    h = gaussian(rng, CHANNELS, 64, paths) @ gaussian(rng, CHANNELS, paths, nt) / np.sqrt(paths)
    y, n0, sent = link(h, rng, 40, 6, len(SETTINGS))
    found = information(bit_true(h, y, n0, 6, True), sent, h)
    assert found[[k <= 1 for _, k, _ in SETTINGS]].min() > -0.01


def least_information_of_a_user(core, h, rng, snr_db, bits):
    y, n0, sent = link(h, rng, snr_db, bits, len(SETTINGS))
    llr = fixed.detect(core, with_each_setting(core, h, y, n0, bits)).llr.reshape(
        *sent.shape[:3], 8
    )
    return min(
        information(llr[:, :, [i], :bits] / 8, sent[:, :, [i]], h[..., [i]]).min()
        for i in np.flatnonzero(h.any(axis=(0, 1)))
    )


@pytest.mark.parametrize("size", [(128, 8), (32, 2), (128, 16)])
@pytest.mark.parametrize("below_db", [8, 15, 24])
def test_user_whose_power_the_compressed_gram_matrix_blurs_is_not_confidently_wrong(size, below_db):
    rng = np.random.default_rng(5)
    h = gaussian(rng, 6 * CHANNELS, *size)
    h[..., 1] *= 10 ** (-below_db / 20)
    for bits in (6, 8):
        assert least_information_of_a_user(Core.preset("paper", *size), h, rng, 45, bits) > -0.01


# For each user of NT, its share of the decibels by which the weakest lies below the strongest.
PROFILES = {
    "one weak": lambda nt: np.arange(nt) == 0,
    "one strong": lambda nt: np.arange(nt) != nt // 2,
    "ramp": lambda nt: np.linspace(1, 0, nt),
    "one weak of three present": lambda nt: np.r_[0, 1, 0, [np.inf] * (nt - 3)],
}


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("preset", "size"), [("wide", (128, 8)), ("wide", (32, 4)), ("paper", (32, 8))]
)
def test_weak_user_is_not_confidently_wrong(preset, size, profile):
    rng, core = np.random.default_rng(8), Core.preset(preset, *size)
    for below_db, snr_db, bits in [(12, 40, 4), (20, 40, 6)]:
        h = gaussian(rng, 6 * CHANNELS, *size) * 10 ** (-below_db * PROFILES[profile](core.nt) / 20)
        assert least_information_of_a_user(core, h, rng, snr_db, bits) > -0.01, below_db


@pytest.mark.parametrize("profile", ["one strong", "ramp"])
def test_user_below_the_noise_is_not_confidently_wrong(profile):
    rng, core = np.random.default_rng(9), Core.preset("wide", 16, 4)
    # Such a user's LLRs carry so little that it takes many to tell their sign.
    h = gaussian(rng, 4000, core.nr, core.nt) * 10 ** (-30 * PROFILES[profile](core.nt) / 20)
    assert least_information_of_a_user(core, h, rng, 22, 2) > -0.01


@pytest.mark.parametrize("preset", ["paper", "wide"])
@pytest.mark.parametrize("size", [(128, 16), (128, 12), (64, 8), (32, 4)])
def test_no_user_of_256_qam_is_confidently_wrong_at_an_error_that_64_qam_bears(preset, size):
    rng = np.random.default_rng(6)
    h = gaussian(rng, 4 * CHANNELS, *size)
    assert least_information_of_a_user(Core.preset(preset, *size), h, rng, 40, 8) > -0.01


@pytest.mark.parametrize("preset", ["paper", "wide"])
@pytest.mark.parametrize("n0", [0, 1e-3])
def test_absent_user_sets_no_flag(preset, n0):
    rng, core = np.random.default_rng(7), Core.preset(preset)
    h = gaussian(rng, CHANNELS, core.nr, core.nt) * (np.arange(core.nt) != 2)
    batch = to_batch(
        core, h, link(h, rng, 40, 6, 1)[0], np.full(CHANNELS, n0), bits=6, iterations=3
    )
    assert not fixed.detect(core, batch).not_converged.any()


@pytest.mark.parametrize("model", [bit_true, in_floating_point])
def test_one_iteration_on_a_crowded_array_carries_information_where_the_papers_has_none(model):
    rng = np.random.default_rng(2)
    h = KINDS["64x16"](rng)
    y, n0, sent = link(h, rng, 22, 6, len(SETTINGS))
    papers, derated = (information(model(h, y, n0, 6, on), sent, h) for on in (False, True))
    once = SETTINGS.index((Start.NEUMANN, 1, False))
    assert papers[once] < 0.25 and derated[once] > 0.65


@pytest.mark.parametrize("preset", ["paper", "wide"])
@pytest.mark.parametrize("snr_db", [10, 40])
def test_independent_users_on_many_antennas_keep_every_word(preset, snr_db):
    rng, core = np.random.default_rng(3), replace(Core.preset(preset), symbols_out=True)
    h = gaussian(rng, 1000, core.nr, core.nt)
    batch = to_batch(core, h, *link(h, rng, snr_db, 6, 1)[:2], bits=6, iterations=1)
    derated, papers = (vars(fixed.detect(c, batch)) for c in (core, replace(core, derate=False)))
    same = [(derated[name] == papers[name]).reshape(len(h), -1).all(axis=1) for name in papers]
    assert np.all(same, axis=0).mean() >= 0.99


@pytest.mark.parametrize("kind", ["64x16", "Kronecker", "line of sight", "absent users"])
def test_sinr_falls_by_whole_octaves_with_the_flag_set_and_no_sign_changed(kind):
    rng = np.random.default_rng(4)
    h = KINDS[kind](rng)
    core = replace(Core.preset("wide", *h.shape[1:]), symbols_out=True)
    batch = with_each_setting(core, h, *link(h, rng, 25, 6, len(SETTINGS))[:2], 6)
    derated, papers = (fixed.detect(c, batch) for c in (core, replace(core, derate=False)))

    erased = (derated.sinr == 0) & (derated.equalized == 0)
    assert (erased | np.any([derated.sinr == papers.sinr >> k for k in range(16)], axis=0)).all()
    assert (erased | (derated.equalized == papers.equalized)).all()
    assert not derated.llr[erased].any()
    assert (derated.llr * papers.llr >= 0).all() and (abs(derated.llr) <= abs(papers.llr)).all()
    lowered = (derated.sinr < papers.sinr).any(axis=1)
    assert 0.1 < lowered.mean() < 0.95
    assert (derated.not_converged == lowered)[h.any(axis=(1, 2))[batch.channel]].all()
    assert not papers.not_converged.any()


@pytest.mark.parametrize("kind", ["64x16", "Kronecker", "pair at 0.95", "crowded", "15 dB apart"])
def test_bit_true_shifts_are_those_of_floating_point_within_an_octave(kind):
    rng = np.random.default_rng(5)
    h = KINDS[kind](rng)
    core = replace(Core.preset("wide", *h.shape[1:]), symbols_out=True)
    y, n0, _ = link(h, rng, 22, 6, 1)
    octaves = []
    for start, k, stop in SETTINGS:
        settings = {"bits": 6, "iterations": k, "early_stop": stop, "start": start}
        words = fixed.detect(core, to_batch(core, h, y, n0, **settings)).sinr / 2**10
        exact = floating.igs(h, y, n0, **settings).sinr[:, 0]
        octaves.append(np.log2((words + 1) / (exact + 1)))
    assert np.mean(abs(np.array(octaves)) < 1.1) > 0.98
    assert abs(np.mean(octaves)) < 0.15


def test_no_noise_does_not_saturate_llrs_that_the_iterations_leave_in_doubt():
    rng, core = np.random.default_rng(6), Core.preset("wide", 64, 16)
    h = KINDS["64x16"](rng)
    y, n0, sent = link(h, rng, 300, 6, 1)
    once, settled = (
        fixed.detect(core, to_batch(core, h, y, 0 * n0, bits=6, iterations=k)) for k in (1, 31)
    )
    assert once.not_converged.all() and information(once.llr[..., :6] / 8, sent, h) > 0.65
    assert not settled.not_converged.any()
    assert (settled.llr[..., :6] == 511 * (2 * sent[:, 0] - 1)).all()


def test_direct_solver_ignores_it():
    rng, core = np.random.default_rng(7), Core.preset("direct", 16, 8)
    h = KINDS["crowded"](rng)
    batch = to_batch(core, h, *link(h, rng, 22, 6, 1)[:2], bits=6, iterations=1)
    on, off = (fixed.detect(c, batch) for c in (core, replace(core, derate=False)))
    assert (on.llr == off.llr).all() and not on.not_converged.any()
