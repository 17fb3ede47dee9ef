"""The samples choose among orders of axes, though H is an estimate and N0 is off."""

import numpy as np
import pytest

from igs.errors import InputError
from igs_cli.files.layout import resolve
from igs_cli.files.variable import held

# Each stores (H, y) in a way whose shapes another order also fits, if there are NT to 256 channels.
ORDERS = {
    "V,NR,NT": lambda h, y: (h, y),
    "V,NT,NR": lambda h, y: (h.swapaxes(1, 2), y),
    "NR,NT,V": lambda h, y: (np.moveaxis(h, 0, 2), y.T),
    "NT,NR,V": lambda h, y: (h.T, y.T),
}


def read(h, y, n0=1.0, matlab=False):
    arrays = held("H", h), held("y", y), held("N0", np.array(n0))
    return resolve(*arrays, None, None, matlab=matlab)


def estimate(h, error_db):
    noise = np.random.default_rng(3).standard_normal((*h.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return h + noise * 10 ** (error_db / 20)


@pytest.mark.parametrize("matlab", [False, True])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("size", [(16, 64, 4), (8, 128, 8), (100, 16, 2), (12, 16, 8), (64, 64, 4)])
@pytest.mark.parametrize(("error_db", "n0_factor"), [(-20, 1), (-8, 1), (-99, 0.1), (-15, 0)])
def test_order_is_found_from_a_rough_h_and_n0(error_db, n0_factor, size, order, matlab, uplink):
    link = uplink(size[:1], *size[1:], n0=0.05)
    stored = ORDERS[order](estimate(link.h, error_db), link.y)
    assert str(read(*stored, link.n0 * n0_factor, matlab).h) == order


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("n0", [0.01, 1, 10, 100, 1e4])
@pytest.mark.parametrize("size", [(16, 64, 4), (4, 16, 2), (5, 8, 4)])
def test_order_is_right_or_among_the_choices_at_any_snr(size, n0, order, uplink):
    link = uplink(size[:1], *size[1:], n0=n0)
    try:
        reading = read(*ORDERS[order](link.h, link.y), n0)
    except InputError as error:
        assert f"--h-axes {order} " in str(error) and n0 >= 1
    else:
        assert str(reading.h) == order


@pytest.mark.parametrize("order", ["V,NR,NT", "V,NT,NR"])
def test_square_channel_is_told_from_its_transpose(order, uplink):
    link = uplink((300,), 4, 4, n0=0.01)
    assert str(read(*ORDERS[order](link.h, link.y)).h) == order


@pytest.mark.parametrize("order", ["V,NR,NT", "V,NT,NR", "NR,NT,V"])
def test_lone_users_channels_are_not_taken_for_users(order, uplink):
    link = uplink((8,), 32, 1, n0=0.05)
    assert str(read(*ORDERS[order](link.h, link.y)).h) == order


def test_transpose_that_is_ahead_but_close_is_offered(uplink):
    link = uplink((300,), 4, 4, n0=4)
    with pytest.raises(InputError, match=r"ambiguous: give --h-axes V,NR,NT .* V,NT,NR"):
        read(link.h.swapaxes(1, 2), link.y)


def test_two_orders_that_both_fit_are_refused(uplink):
    h = uplink((16,), 64, 4).h
    pilots = h @ np.array([1, 1j, -1, 1])  # the same symbols on every channel
    with pytest.raises(InputError, match="ambiguous"):
        read(h.swapaxes(1, 2), pilots, matlab=True)


def test_empty_subcarriers_at_the_start_are_passed_over(uplink):
    link = uplink((600,), 16, 2, n0=0.05)
    link.y[:400] = 0
    assert str(read(link.h.swapaxes(1, 2), link.y).h) == "V,NT,NR"


def test_without_evidence_only_the_files_own_order_is_assumed(uplink):
    link = uplink((16,), 64, 4)
    stored = ORDERS["NR,NT,V"](link.h, link.y.conj())
    assert read(*stored, matlab=True).assumed
    with pytest.raises(InputError, match="ambiguous"):
        read(*stored)


@pytest.mark.parametrize(
    ("reuse", "other"), [((), "each antenna"), ((16,), "each antenna"), ((16,), "each antenna of")]
)
def test_n0_with_two_readings_is_warned_of_until_named(reuse, other, uplink, igs_command):
    link = uplink((16,), 16, 2, reuse, n0=0.01)
    per = "V,R" if other.endswith("of") else "V"
    n0 = np.random.default_rng(1).uniform(0.008, 0.012, (16,) * len(per.split(",")))
    np.savez("in.npz", H=link.h, y=link.y, N0=n0)
    line = "detect in.npz --out out.npz --engine mmse"
    done = igs_command(line)
    assert f"N0:         one for each {'channel' if per == 'V' else 'vector'}" in done.out
    assert "two readings" in done.err and other in done.err
    assert igs_command(f"{line} --n0-per {per}").err == ""


def test_n0_may_follow_the_vectors_of_a_channel(uplink, igs_command):
    link = uplink((3,), reuse=(3,))
    np.savez("in.npz", H=link.h, y=link.y, N0=[0.25, 0.5, 1])
    line = "detect in.npz --out out.npz --engine mmse"
    assert "not one for each of a channel's vectors" in igs_command(line).err
    assert igs_command(f"{line} --n0-per R").err == ""
    sinr = np.load("out.npz")["sinr"]
    np.testing.assert_allclose(sinr[:, 0] / sinr[:, 2], 4, rtol=0.01)
