"""Grouping and whitening keep every vector, and the MMSE equations of each."""

import numpy as np
import pytest

from igs import InputError
from igs.link.channels import gaussian
from igs.noise.sharing import shared_channels

CHANNEL_OF = np.array([0, 1, 0, 2, 1, 0, 3, 2])


@pytest.fixture
def link():
    rng = np.random.default_rng(1)
    h, noise = gaussian(rng, 4, 6, 9), rng.uniform(0.5, 2, (4, 6))
    h[3] = h[2]  # these two differ in their noise alone
    return h[CHANNEL_OF], gaussian(rng, 8, 6), noise[CHANNEL_OF]


def test_vectors_share_a_channel_only_if_their_noise_is_equal_too(link):
    groups = [vectors.tolist() for vectors, *_ in shared_channels(*link, np.arange(2))]
    assert groups == [[[6]], [[1, 4], [3, 7]], [[0, 2, 5]]]


@pytest.mark.parametrize(("streams", "noisy"), [(2, 1), (4, 1), (9, 1), (9, 0)])
def test_whitening_keeps_the_equations_under_any_interference(link, streams, noisy):
    h, y, noise = link[0][..., :streams], link[1], noisy * link[2]
    wanted, others = h[..., [1, 0]], h[..., 2:]
    covariance = others @ others.conj().mT + noise[:, None] * np.eye(6)
    sides = np.concatenate([wanted, y[..., None]], axis=2)
    equations = wanted.conj().mT @ np.linalg.solve(covariance, sides)
    for vectors, white_h, white_y, n0 in shared_channels(h, y, noise, np.array([1, 0])):
        matched = white_h.conj().mT / n0[:, None, None]
        np.testing.assert_allclose(matched @ white_h, equations[vectors[:, 0], :, :2], atol=1e-6)
        np.testing.assert_allclose(white_y @ matched.mT, equations[vectors, :, 2], atol=1e-6)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf])
def test_noise_that_cannot_be_whitened_is_refused(link, value):
    link[2][3, 1] = value
    with pytest.raises(InputError, match="noise variance"):
        list(shared_channels(*link, np.arange(2)))
