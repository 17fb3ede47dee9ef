"""Data files as people store them: the options that describe one, and the two ways to read it."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from igs.checks.problem import Interference, read_samples
from igs.core import Complexes
from igs.errors import InputError
from igs_cli.files.axes import View
from igs_cli.files.containers import opened
from igs_cli.files.layout import Reading, resolve, resolve_channels, resolve_interference
from igs_cli.files.names import find
from igs_cli.files.orders import like, views_like
from igs_cli.files.variable import MAX_SAMPLES_IN_MEMORY, Variable, check_size, held


def add_channel_arguments(parser: argparse._ActionsContainer) -> None:
    """The options for `read_channels`."""
    parser.add_argument(
        "--h-name", metavar="NAME", help="the variable that holds H, or its two parts as REAL,IMAG"
    )
    parser.add_argument(
        "--h-axes",
        metavar="AXES",
        help="the axes of H, such as NR,NT,V: V channels, NR antennas, NT users (V and NT may "
        "repeat), RI real and imaginary part",
    )


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """The options for `open_problem`."""
    group = parser.add_argument_group("describing the input")
    group.add_argument(
        "--n0", type=float, metavar="X", help="noise variance, instead of the file's"
    )
    add_channel_arguments(group)
    group.add_argument("--y-name", metavar="NAME", help="as --h-name, for y")
    group.add_argument(
        "--y-axes", metavar="AXES", help="as --h-axes, for y; R counts the vectors of one channel"
    )
    group.add_argument("--y-file", type=Path, metavar="FILE", help="take y from a file of its own")
    group.add_argument("--n0-name", metavar="NAME", help="the variable that holds N0")
    group.add_argument(
        "--n0-per",
        choices=("V", "R", "V,R", "NR", "V,NR", "R,NR", "V,R,NR"),
        metavar="AXES",
        help="the axes of y along which N0 varies, where its shape leaves a doubt: V, R, NR (each "
        "antenna has its own), or several in this order, such as V,R",
    )
    group = parser.add_argument_group("rejecting interference, with --preset direct")
    group.add_argument(
        "--interference-name",
        metavar="NAME",
        help="the variable that holds Q, the interferers' channels, laid out as H is",
    )
    group.add_argument(
        "--noise-name",
        metavar="NAME",
        help="the variable that holds noise-only samples, laid out as y is. They give Q and N0",
    )
    group.add_argument(
        "--fitted",
        type=float,
        metavar="N",
        help="coefficients for each antenna that were fitted to those samples: NT, if they are the "
        "residuals of H by least squares, or the trace of a smoother (default: 0)",
    )
    group.add_argument(
        "--interferers",
        type=int,
        metavar="I",
        help="the columns of Q to estimate from the samples, or to seed in igs vectors without IN",
    )


def read_channels(path: str | Path, args: argparse.Namespace) -> Complexes:
    """All channels of a file, (..., NR, NT), with at least one leading axis."""
    with opened(Path(path)) as (variables, matlab):
        h = resolve_channels(find(variables, args.h_name, "H", alone=True), args.h_axes, matlab)
        check_size(h.variable.name, h.shape, MAX_SAMPLES_IN_MEMORY, " in a channel file")
        channels = read_samples("H", h, tuple(slice(None) for _ in h.shape))
        return np.array(channels, ndmin=3)  # a copy: the file is about to close


@contextmanager
def open_problem(path: Path, args: argparse.Namespace) -> Iterator[Reading]:
    """H, y, N0 and any interference of a file, left on disk."""
    per, q_name, noise_name, columns, fitted = (
        getattr(args, name, None)
        for name in ("n0_per", "interference_name", "noise_name", "interferers", "fitted")
    )
    if q_name and noise_name:
        raise InputError("give --interference-name or --noise-name, not both")
    if noise_name and (columns is None or columns < 0):
        raise InputError("--noise-name needs --interferers I: the columns to estimate, 0 or more")
    if columns and not (q_name or noise_name):
        raise InputError("--interferers needs --noise-name, the samples to estimate them from")
    if fitted and not noise_name:
        raise InputError("--fitted needs --noise-name, the samples that were fitted")
    measured = bool(noise_name) and args.n0 is None and not (args.n0_name or per)
    with ExitStack() as stack:
        variables, matlab = stack.enter_context(opened(path))
        if args.y_file:
            beside_y, _ = stack.enter_context(opened(args.y_file))
            y = find(beside_y, args.y_name, "y", alone=True)
        else:
            beside_y = {}
            y = find(variables, args.y_name, "y")
        h = find(variables, args.h_name, "H", alone=bool(args.y_file))
        variables = variables | beside_y
        if args.n0 is None and not measured:
            n0 = find(variables, args.n0_name, "N0")
        else:
            n0 = held("N0", np.array(args.n0 or 0.0))
        q = find(variables, q_name, "interference") if q_name else None
        noise = find(variables, noise_name, "noise") if noise_name else None

        def fits(reading: Reading) -> bool:
            if q:
                return bool(views_like(q, reading.h, "NT"))
            return not noise or bool(views_like(noise, reading.y, "R"))

        def interference(reading: Reading) -> Interference | None:
            if q:
                return Interference(resolve_interference(q, reading, columns))
            if noise:
                samples = _noise_samples(noise, reading, fitted or 0)
                return Interference(samples, columns, measured, fitted or 0)
            return None

        axes, check = (args.h_axes, args.y_axes), fits if q or noise else None
        reading = resolve(
            h, y, n0, *axes, n0_per=per, matlab=matlab, fits=check, interference=interference
        )
        yield replace(reading, interference=interference(reading))


def _noise_samples(noise: Variable, reading: Reading, fitted: float) -> View:
    samples = like(noise, reading.y, "R", "--noise-name")
    if (count := samples.length("R")) < 2:
        raise InputError(f"--noise-name: {noise.name} has too few samples: one for each channel")
    if not 0 <= fitted < count:
        raise InputError(
            f"--fitted must be 0 or more, and below the {count} samples that {noise.name} has for "
            f"each channel, not {fitted:g}"
        )
    return samples
