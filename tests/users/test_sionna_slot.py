"""The OFDM stand-in against Sionna's own. Runs only where the `sionna` extra is installed."""

import inspect
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from igs import DetectionWarning, InputError, fixed
from igs.link.channels import gaussian
from igs.qam import modulate
from igs_tb.sim import harness

phy = pytest.importorskip("sionna.phy", reason="the optional sionna extra is not installed")
torch = pytest.importorskip("torch")
stand_in = pytest.importorskip("igs.sionna")

torch.set_num_threads(1)
pytestmark = pytest.mark.filterwarnings("error::igs.DetectionWarning")

KIND = ("lmmse", "bit", "maxlog")
SYMBOLS, SUBCARRIERS, PILOT_SYMBOL = 5, 8, 1
ONE_CELL = ([[1, 1]], 2)  # who listens to whom, and the streams of each transmitter


class Slots:
    """16-QAM on a grid with guards and pilots. Axes of `varies` that are 1 share a channel."""

    def __init__(self, cells=ONE_CELL, batch=2, nr=16, varies=(SYMBOLS, SUBCARRIERS), common=0):
        self.rng = np.random.default_rng(1)
        self.streams = phy.mimo.StreamManagement(np.array(cells[0]), cells[1])
        senders = self.streams.num_tx, cells[1]
        self.grid = phy.ofdm.ResourceGrid(
            *(SYMBOLS, SUBCARRIERS + 4, 30e3, *senders),
            num_guard_carriers=(1, 2),
            dc_null=True,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=[PILOT_SYMBOL],
        )
        h = gaussian(self.rng, batch, self.streams.num_rx, nr, *senders, *varies)
        h = h + common * h[:, :, :, :1, :1]
        self.h = np.broadcast_to(h, (*h.shape[:5], SYMBOLS, SUBCARRIERS)).copy()
        self.x = modulate(self.rng.integers(2, size=(batch, *senders, SYMBOLS, SUBCARRIERS, 4)))

    def inputs(self, err_var=0.0, no=0.5):
        """With the noise that they state."""
        no = np.asarray(no)
        variance = np.broadcast_to(err_var, self.h.shape).sum(axis=(3, 4))
        variance = variance + no.reshape(no.shape + (1,) * (5 - no.ndim))
        y = np.zeros((*variance.shape[:4], self.grid.fft_size), complex)
        y[..., self.grid.effective_subcarrier_ind] = np.einsum(
            "bratlsf,btlsf->brasf", self.h, self.x
        ) + np.sqrt(variance) * gaussian(self.rng, *variance.shape)
        return [torch.as_tensor(np.asarray(array)) for array in (y, self.h, err_var, no)]

    def detector(self, make=stand_in.OFDMLinearDetector, **options):
        return make(*KIND, self.grid, self.streams, "qam", 4, **options)


@pytest.fixture
def batches(monkeypatch):
    """The core and the port words of each run of the bit-true model."""
    seen, detect = [], fixed.detect
    monkeypatch.setattr(fixed, "detect", lambda *job: seen.append(job) or detect(*job))
    return seen


def test_its_arguments_are_those_of_sionna():
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(made.__init__).parameters.values()][:-1]
        for made in (stand_in.OFDMLinearDetector, phy.ofdm.LinearDetector)
    )
    assert ours == theirs


@pytest.mark.parametrize("noise", ["one value", "for each slot", "for each antenna and element"])
@pytest.mark.parametrize(
    "cells",
    [ONE_CELL, ([[0, 1], [1, 0]], 2), ([[1], [1]], 4), ([[1, 0, 1, 0], [0, 1, 0, 1]], 1)],
    ids=["one cell", "crossed cells", "one sender to two cells", "interleaved cells"],
)
def test_llrs_are_those_of_sionna(cells, noise):
    slots = Slots(cells, varies=(1, SUBCARRIERS))
    spread = slots.rng.uniform
    inputs = {
        "one value": lambda: slots.inputs(0.05),
        "for each slot": lambda: slots.inputs(spread(0, 0.1, (SYMBOLS, 1)), [0.3, 0.6]),
        "for each antenna and element": lambda: slots.inputs(
            spread(0, 0.1, slots.h.shape), spread(0.2, 1, slots.h.shape[:3])
        ),
    }[noise]()
    wanted = slots.detector(phy.ofdm.LinearDetector, precision="double")(*inputs)
    torch.testing.assert_close(slots.detector(precision="double", engine="mmse")(*inputs), wanted)
    llr, wanted = slots.detector(engine="fixed")(*inputs), wanted.clip(-63.875, 63.875)
    assert llr.dtype == torch.float32
    assert torch.dist(llr, wanted) < 0.01 * torch.norm(wanted)


def test_interferers_give_the_core_the_other_cells_streams(batches):
    slots = Slots(([[0, 1], [1, 0]], 2))
    inputs = slots.inputs(0.05)
    wanted = slots.detector(phy.ofdm.LinearDetector, precision="double")(*inputs).clip(-64, 64)
    llr = slots.detector(engine="fixed", interferers=2)(*inputs)
    assert torch.dist(llr, wanted) < 0.01 * torch.norm(wanted)
    assert {core.interferers for core, _ in batches} == {2}
    with pytest.raises(InputError, match="2 streams interfere"):
        slots.detector(engine="fixed", interferers=1)(*inputs)


@pytest.mark.parametrize("value", [0, np.inf])
def test_port_whose_noise_is_zero_or_infinite_is_left_out(value):
    slots = Slots(([[0, 1], [1, 0]], 2))
    y, h, err_var, no = slots.inputs()
    live = y[:, :, 1:], h[:, :, 1:], err_var, no
    wanted = slots.detector(phy.ofdm.LinearDetector, precision="double")(*live)
    no = no.expand(y.shape[:3]).clone()
    y[:, :, 0], h[:, :, 0], no[:, :, 0] = 0, 0, value
    with pytest.warns(DetectionWarning, match="left out: dead port 0"):
        found = slots.detector(precision="double", engine="mmse")(y, h, err_var, no)
    torch.testing.assert_close(found, wanted)


def test_hard_decisions_are_those_of_sionna():
    slots = Slots()
    inputs, options = slots.inputs(no=2.0), {"hard_out": True, "precision": "double"}
    wanted = slots.detector(phy.ofdm.LinearDetector, **options)(*inputs)
    torch.testing.assert_close(slots.detector(engine="mmse", **options)(*inputs), wanted)


@pytest.mark.parametrize(
    ("varies", "err_var", "channels"),
    [
        ((1, 1), 0.1, 1),
        ((1, SUBCARRIERS), 0.1, SUBCARRIERS),
        ((SYMBOLS, SUBCARRIERS), 0.1, (SYMBOLS - 1) * SUBCARRIERS),
        ((1, SUBCARRIERS), [[0.1], [0.1], [0.1], [0.1], [0.2]], 2 * SUBCARRIERS),
    ],
)
def test_the_core_gets_a_shared_channel_once_and_no_pilot(varies, err_var, channels, batches):
    slots = Slots(varies=varies)
    slots.detector(engine="fixed")(*slots.inputs(err_var))
    assert all(core.direct for core, _ in batches)
    assert sum(len(batch.h) for _, batch in batches) == 2 * channels
    assert sum(len(batch.y) for _, batch in batches) == 2 * (SYMBOLS - 1) * SUBCARRIERS


def test_last_holds_the_symbols_in_their_places_over_several_blocks(monkeypatch):
    monkeypatch.setattr(stand_in, "BLOCK_SAMPLES", 1)
    slots = Slots(batch=3)
    detector = slots.detector(engine="fixed")
    detector(*slots.inputs(no=1e-3))
    sent = np.moveaxis(slots.x.reshape(3, 1, 4, SYMBOLS, SUBCARRIERS), 2, -1)
    sent[:, :, PILOT_SYMBOL] = 0
    np.testing.assert_allclose(detector.last.equalized, sent, atol=0.05)


@pytest.mark.parametrize("cells", [ONE_CELL, ([[0, 1], [1, 0]], 2)])
def test_no_covariance_matrix_is_formed(cells):
    slots = Slots(cells, nr=256)
    detector = slots.detector(engine="mmse")
    inputs = slots.inputs(slots.rng.uniform(0, 0.1, slots.h.shape))
    matrices = 2 * SYMBOLS * SUBCARRIERS * 256**2 * 8  # bytes, in single precision
    with torch.profiler.profile(profile_memory=True) as profile:
        tracemalloc.start()
        detector(*inputs)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert 0 < max(event.cpu_memory_usage for event in profile.events()) < matrices / 4
    assert most < matrices / 4


def test_an_iterative_preset_names_direct_where_users_overlap():
    slots = Slots(common=1)
    with pytest.warns(DetectionWarning, match="preset direct"):
        slots.detector(engine="fixed", preset="wide")(*slots.inputs())


def test_tensors_that_do_not_fit_the_grid_are_refused():
    slots = Slots()
    y, h, err_var, no = slots.inputs()
    with pytest.raises(InputError, match="h_hat and err_var must fit"):
        slots.detector(engine="mmse")(y, h[..., :-1], err_var, no)


@pytest.mark.parametrize("estimator", [None, "perfect"])
def test_pusch_receiver_decodes_through_the_verilog_with_at_most_a_channel_a_subcarrier(
    estimator, monkeypatch
):
    channels, play = [], harness.detect
    monkeypatch.setattr(
        harness, "detect", lambda *job: channels.append(len(job[1].h)) or play(*job)
    )
    phy.config.seed = 1
    users = [phy.nr.PUSCHConfig(num_antenna_ports=2, num_layers=2) for _ in range(2)]
    for number, user in enumerate(users):
        user.carrier.n_size_grid = 2
        user.dmrs.dmrs_port_set = [2 * number, 2 * number + 1]
    sender = phy.nr.PUSCHTransmitter(users)
    x, bits = sender(2)
    model = phy.channel.RayleighBlockFading(1, 16, 2, 2)
    y, h = phy.channel.OFDMChannel(model, sender.resource_grid, return_channel=True)(x, 0.1)
    streams = phy.mimo.StreamManagement(np.ones((1, 2)), 2)
    detector = stand_in.OFDMLinearDetector(*KIND, sender.resource_grid, streams, "qam", 4)
    receiver = phy.nr.PUSCHReceiver(sender, estimator, detector)
    assert torch.equal(receiver(y, 0.1, h), bits)
    assert 2 <= sum(channels) <= 2 * (1 if estimator else 24)  # the true channel is flat


def test_in_the_example_the_direct_preset_loses_the_blocks_that_sionna_loses(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "sionna_ldpc.py"
    words = f"--engine fixed --slots 6 --snr 10 --plot {tmp_path / 'plot.png'}".split()
    done = subprocess.run([sys.executable, example, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    sionna, direct, wide = map(int, re.findall(r"(\d+):", done.stdout))
    assert 5 < sionna < 43 and abs(direct - sionna) <= 1 and wide > direct
    assert (tmp_path / "plot.png").is_file()
