"""igs vectors: stimulus and expected words as hex files, for fpga/igs_vectors_tb.v."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from igs import fixed
from igs.atomic import replacing_together
from igs.core import Batch, Core
from igs.errors import InputError
from igs.files.inputs import open_problem
from igs.padding import core_for
from igs_cli import detect, file_options
from igs_tb.traffic import packing, stimulus

MAX_VECTORS = 10_000  # a simulator holds them all in memory
JUDGED_VECTORS = 1024  # of a file at least, since those that are exported may be too few
PARAMETERS = "igs_vectors.vh"
# Parameters that a stored folder may lack. A macro tells the bench that this one has them.
LATER = ("DIRECT", "SYMBOLS_OUT", "INTERFERERS", "DERATE", "H_LANES")
# Options for one source of vectors, which the other must not silently ignore.
SEEDED = {"nr": Core.nr, "nt": Core.nt, "seed": 1}
FROM_FILE = {
    "qam": None,
    "iterations": None,
    "start": None,
    "no_check": False,
    "interference_name": None,
    "noise_name": None,
    "fitted": None,
}
SEEDED_PRESET = "wide"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = "default: %(default)s"
    parser.add_argument(
        "input",
        nargs="?",
        type=Path,
        metavar="IN",
        help="a file as for igs detect; without it, seeded stimulus with all settings varying, "
        f"for the {SEEDED_PRESET} preset unless you name another",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--count", type=int, default=48, help=f"vectors, at most; {default}")
    parser.add_argument("--llr-bits", type=int, default=Core.llr_bits, help=default)
    parser.add_argument("--llr-frac", type=int, default=Core.llr_frac, help=default)
    parser.add_argument("--llr-negate", type=int, choices=(0, 1), default=0, help=default)
    parser.add_argument("--symbols-out", type=int, choices=(0, 1), default=0, help=default)
    parser.add_argument("--derate", type=int, choices=(0, 1), default=1, help=default)
    parser.add_argument("--h-lanes", type=int, default=Core.h_lanes, help=default)
    parser.add_argument("--y-lanes", type=int, help="default: the preset's")
    for name, value in SEEDED.items():
        parser.add_argument(f"--{name}", type=int, default=value, help=f"without IN; {default}")
    detect.add_detector_arguments(parser)
    file_options.add_problem_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if not 1 <= args.count <= MAX_VECTORS:
        raise InputError(f"--count must be 1 to {MAX_VECTORS}")
    for name, default in (SEEDED if args.input else FROM_FILE).items():
        if vars(args)[name] != default:
            option = name.replace("_", "-")
            raise InputError(f"--{option} applies only {'without' if args.input else 'to'} IN")
    preset, core, batch = _from_file(args) if args.input else _seeded(args)
    core = replace(
        core,
        llr_bits=args.llr_bits,
        llr_frac=args.llr_frac,
        llr_negate=bool(args.llr_negate),
        symbols_out=bool(args.symbols_out),
        derate=bool(args.derate),
        h_lanes=args.h_lanes,
        y_lanes=core.y_lanes if args.y_lanes is None else args.y_lanes,
    )
    traffic = packing.pack(core, batch)
    llr = packing.pack_result(fixed.detect(core, batch), traffic.y.tag[traffic.y.last])
    streams = {"h": traffic.h, "y": traffic.y, "llr": llr}

    constants = core.parameters | {f"{name.upper()}_BEATS": len(s) for name, s in streams.items()}
    texts = {f"{name}.hex": _hex(beats) for name, beats in streams.items()}
    lines = ["// The build that these vectors are for, and their lengths."]
    lines += [f"localparam integer {name} = {value};" for name, value in constants.items()]
    lines += [f"`define IGS_VECTORS_{name}" for name in LATER]
    texts[PARAMETERS] = "\n".join([*lines, ""])
    for name in texts:
        detect.refuse_overwrite(args.out / name, args)
    with replacing_together([args.out / name for name in texts]) as temporaries:
        for temporary, text in zip(temporaries, texts.values(), strict=True):
            temporary.write_text(text)
    print(f"{len(batch.y)} vectors for the {preset} preset at {core.size}")
    print(f"in {args.out}: {', '.join(texts)}")


def _from_file(args: argparse.Namespace) -> tuple[str, Core, Batch]:
    detector = detect.detector_for(args, "fixed")
    with open_problem(args.input, file_options.description(args), detector.direct) as reading:
        judged = max(args.count, JUDGED_VECTORS)
        job = detect.surveyed(reading, detector, args, judged, check=not args.no_check)
        next(job.run(args.count))  # for its warnings
        detect.describe(reading, job)
        detect.warn(job)
        h, y, n0, q, _ = next(job.problem.links(args.count))
    core = core_for(detector.preset, h.shape[1], h.shape[2], q.shape[2])
    return detector.preset, core, detector.batch(core, h, y, n0, q)


def _seeded(args: argparse.Namespace) -> tuple[str, Core, Batch]:
    """Equal shares of realistic, random and corner stimulus."""
    if args.seed < 0:
        raise InputError("--seed must not be negative")
    preset = args.preset or SEEDED_PRESET
    core = Core.preset(preset, args.nr, args.nt, args.interferers or 0)
    rng = np.random.default_rng(args.seed)
    shares = np.array_split(range(args.count), len(stimulus.KINDS))
    parts = [
        packing.pack(core, kind(core, rng, len(share)))
        for kind, share in zip(stimulus.KINDS.values(), shares, strict=True)
        if len(share)
    ]
    h, y = packing.Beats.join([p.h for p in parts]), packing.Beats.join([p.y for p in parts])
    return preset, core, packing.unpack(core, packing.Traffic(h, y))


def _hex(beats: packing.Beats) -> str:
    """A line for each beat. tuser has 12 digits, or 20 with a symbol and its SINR."""
    digits, user_digits = 4 * beats.data.shape[1], max(12, 4 + 4 * beats.symbols.shape[1])
    rows = zip(beats.last.tolist(), beats.tag, beats.users(), beats.words(), strict=True)
    return "// tlast_tid_tuser_tdata\n" + "".join(
        f"{last:x}_{tag:02x}_{user:0{user_digits}x}_{data:0{digits}x}\n"
        for last, tag, user, data in rows
    )
