"""A multi-user 5G NR uplink in Sionna, received with the Verilog and with Sionna's own detector.

Eight users send PUSCH slots in 64-QAM to 64 antennas over the 3GPP urban microcell channel. The
receivers estimate the channel from the DMRS, and differ only in their detector. All see the same
slots and noise. Needs the `sionna` extra; docs/guide-sionna.md has the results.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from scipy.stats import binomtest
from sionna.phy import config, nr
from sionna.phy.channel import OFDMChannel, gen_single_sector_topology, tr38901
from sionna.phy.mimo import StreamManagement

from igs.sionna import OFDMLinearDetector

USERS, RESOURCE_BLOCKS, MCS = 8, 4, 20  # MCS 20 is 64-QAM at rate 0.55
PANEL = (4, 8)  # rows and columns of cross-polarised pairs
CARRIER_HZ = 3.5e9
BATCH = 5  # slots at a time; Sionna's own detector needs a 64x64 matrix for each resource element


def transmitter() -> nr.PUSCHTransmitter:
    """Each user has one layer and a port of its own in a double-symbol DMRS."""
    users = [nr.PUSCHConfig() for _ in range(USERS)]
    for port, user in enumerate(users):
        user.carrier.subcarrier_spacing = 30
        user.carrier.n_size_grid = RESOURCE_BLOCKS
        user.n_rnti = port + 1
        user.tb.mcs_index = MCS
        user.dmrs.length = 2
        user.dmrs.dmrs_port_set = [port]
    return nr.PUSCHTransmitter(users)


def receivers(sender: nr.PUSCHTransmitter, engine: str) -> dict[str, nr.PUSCHReceiver]:
    streams = StreamManagement(np.ones((1, USERS)), 1)
    kind = ("lmmse", "bit", "maxlog", sender.resource_grid, streams, "qam", 6)
    detectors = {
        "Sionna's LMMSE": None,
        f"{engine} direct": OFDMLinearDetector(*kind, engine=engine),
        f"{engine} wide": OFDMLinearDetector(*kind, engine=engine, preset="wide"),
    }
    return {name: nr.PUSCHReceiver(sender, mimo_detector=one) for name, one in detectors.items()}


def urban_microcell() -> tr38901.UMi:
    """With no path loss or shadowing, as under ideal power control."""
    user = tr38901.AntennaArray(1, 1, "single", "V", "omni", CARRIER_HZ)
    station = tr38901.AntennaArray(*PANEL, "dual", "cross", "38.901", CARRIER_HZ)
    return tr38901.UMi(
        CARRIER_HZ,
        "low",
        user,
        station,
        "uplink",
        enable_pathloss=False,
        enable_shadow_fading=False,
    )


def block_errors(snrs: list[float], slots: int, engine: str) -> dict[str, np.ndarray]:
    """For each receiver, the transport blocks lost at each SNR. Each slot is a new drop."""
    sender, model = transmitter(), urban_microcell()
    channel = OFDMChannel(model, sender.resource_grid, normalize_channel=True)
    listeners = receivers(sender, engine)
    errors = {name: np.zeros(len(snrs), dtype=int) for name in listeners}
    for first in range(0, slots, BATCH):
        batch = min(BATCH, slots - first)
        model.reset_topology()
        model.set_topology(*gen_single_sector_topology(batch, USERS, "umi"))
        x, bits = sender(batch)
        signal = channel(x)
        noise = torch.randn(signal.shape, dtype=signal.dtype, generator=config.torch_rng("cpu"))
        for point, snr in enumerate(snrs):
            n0 = USERS * 10 ** (-snr / 10)
            y = signal + n0**0.5 * noise
            for name, receiver in listeners.items():
                errors[name][point] += int((receiver(y, n0) != bits).any(dim=-1).sum())
    return errors


def rates(errors: np.ndarray, blocks: int) -> np.ndarray:
    """Rows of the block error rate in %, and the ends of its 95 % interval."""
    tests = (binomtest(int(count), blocks) for count in errors)
    return 100 * np.array([(test.statistic, *test.proportion_ci()) for test in tests])


def draw(path: Path, snrs: list[float], curves: dict[str, np.ndarray]) -> None:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot()
    looks = (("#000000", "o-"), ("#0072b2", "x--"), ("#d55e00", "^--"))
    for (name, curve), (colour, line) in zip(curves.items(), looks, strict=True):
        rate, low, high = np.where(curve[:, 0] > 0, curve.T, np.nan)
        bars = rate - low, high - rate
        axes.errorbar(snrs, rate, bars, fmt=line, color=colour, mfc="none", capsize=3, label=name)
    axes.set(yscale="log", xlabel="SNR = NT / N0, dB", ylabel="transport blocks lost, %")
    axes.set_title(f"NR PUSCH, {USERS} users, MCS {MCS}, UMi, estimated channels")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.grid(alpha=0.25)
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--snr", type=float, nargs="+", default=[9, 10, 12, 14, 18], help="NT/N0, in dB"
    )
    parser.add_argument("--slots", type=int, default=100, help="each has one block for each user")
    parser.add_argument("--engine", default="rtl")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    args = parser.parse_args()
    if args.slots < 1:
        parser.error("--slots must be at least 1")
    config.seed, config.device = 1, "cpu"
    torch.set_num_threads(1)

    blocks = args.slots * USERS
    errors = block_errors(args.snr, args.slots, args.engine)
    curves = {name: rates(counts, blocks) for name, counts in errors.items()}
    print(f"Of {blocks} transport blocks: those lost, and their share in % with its 95 % interval")
    print("SNR, dB" + "".join(f"{name:>28}" for name in errors))
    for point, snr in enumerate(args.snr):
        cells = (
            "{}: {:.1f} [{:.1f}, {:.1f}]".format(errors[name][point], *curves[name][point])
            for name in errors
        )
        print(f"{snr:7.1f}" + "".join(f"{cell:>28}" for cell in cells))
    if args.plot:
        draw(args.plot, args.snr, curves)


if __name__ == "__main__":
    main()
