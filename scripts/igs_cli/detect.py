"""igs detect: LLRs for a file of channels and received vectors."""

import argparse
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from igs.atomic import replacing_together, write_errors
from igs.blocks import Shape
from igs.core import FLAGS, MAX_ITERATIONS, PRESETS
from igs.data.interference import Interference
from igs.data.problem import Problem
from igs.detector import ENGINES, STARTS, Detector
from igs.errors import InputError
from igs.files.inputs import open_problem
from igs.files.reading import Reading
from igs.files.results import SUFFIXES, writing
from igs.job import Job
from igs.padding import core_for
from igs.qam import BITS_PER_SYMBOL, PerUser, name_of
from igs.quality import Quality
from igs.wording import Wording
from igs_cli import file_options
from igs_cli.constellations import PLOT_SUFFIXES, draw

OPTIONS = Wording(
    n0="--n0",
    n0_auto="--n0 auto",
    n0_per_antenna="--n0-per NR",
    qam="--qam",
    interference="--interference-name or --noise-name",
    fitted="--fitted ",
    columns="--interferers ",
    per_antenna="leave out --n0 and --n0-name, or give an N0 for each antenna",
    n0_axes="Say which axes it follows with --n0-per: V, R, NR or several",
    way_on="To take the data as it is, give --no-check.",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="IN",
        help="NumPy, MATLAB or HDF5 file with H (V, NR, NT), y (V, [R,] NR) and N0, at any scale",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        help=f"file for llr, equalized, sinr, iterations and flags: {' '.join(SUFFIXES)}",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help=f"draw each user's constellation: {' '.join(PLOT_SUFFIXES)}",
    )
    parser.add_argument("--mat73", action="store_true", help="write a .mat file as v7.3, not v5")
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default=Detector.engine,
        help="the Verilog (default), its bit-true model, IGS in floating point, or exact MMSE",
    )
    add_detector_arguments(parser)
    file_options.add_problem_arguments(parser)


def add_detector_arguments(parser: argparse.ArgumentParser) -> None:
    """The settings that `igs vectors` shares."""
    parser.add_argument(
        "--qam",
        type=_modulations,
        metavar="M[,M...]",
        help="required with IN: 4, 16, 64 or 256 for all users, or one for each, such as 4,64",
    )
    parser.add_argument(
        "--preset",
        choices=PRESETS,
        help="default for IN: direct, which suits any channel; wide with --iterations or --start",
    )
    parser.add_argument(
        "--iterations",
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar="auto|K",
        help=f"0 to {MAX_ITERATIONS}; auto (default) stops early, after {MAX_ITERATIONS} at most",
    )
    parser.add_argument("--start", choices=STARTS, help=f"default: {Detector.start}")
    parser.add_argument(
        "--no-check",
        action="store_true",
        help="go on where y does not fit H, N0 and the modulation, or the iterations do not suit "
        "H; the LLRs may then be wrong",
    )


def _modulations(text: str) -> PerUser:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) in BITS_PER_SYMBOL for word in words):
        raise argparse.ArgumentTypeError(
            f"invalid choice: {text!r} (choose from 4, 16, 64, 256, or list one for each user)"
        )
    return tuple(map(int, words)) if len(words) > 1 else int(words[0])


def run(args: argparse.Namespace) -> None:
    detector = detector_for(args, args.engine)
    iterations = most = 0
    with ExitStack() as stack:
        said = file_options.description(args)
        reading = stack.enter_context(open_problem(args.input, said, not detector.iterative))
        nt, vectors = reading.h.shape[-1], reading.problem.vectors
        out, *plot = stack.enter_context(replacing_together(_outputs(args)))
        append = stack.enter_context(writing(args.out, out, reading.vectors, mat73=args.mat73))
        job = surveyed(reading, detector, args, check=not args.no_check)
        quality = Quality(detector.qam, nt, vectors)
        with _progress("detecting", vectors) as bar:
            for detection in job.run():
                append(vars(detection))
                quality.add(detection.equalized, detection.sinr)
                iterations += int(detection.iterations.sum())
                most = max(most, int(detection.iterations.max()))
                bar.update(len(detection.llr))
        if args.plot:
            with write_errors(args.plot):
                draw(plot[0], quality, f"{args.input.name}: {_engine(detector, job.problem)}")

    describe(reading, job)
    print(f"engine:     {_engine(detector, job.problem)}")
    if detector.iterative:
        print(f"iterations: {iterations / vectors:.2f} on average, {most} at most")
    print(f"flags:      {', '.join(f'{flag} {job.findings.counts[flag]:,}' for flag in FLAGS)}")
    for user in range(nt):
        print(f"{f'user {user}:':12}{quality.text(user)}")
    print(f"output:     {args.out}, llr {(*reading.vectors, nt, detector.bits)}, positive for a 1")
    if args.plot:
        print(f"plot:       {args.plot}")
    warn(job)


def _outputs(args: argparse.Namespace) -> list[Path]:
    """The results, and any plot."""
    paths = []
    for option, path, suffixes in (
        ("--out", args.out, SUFFIXES),
        ("--plot", args.plot, PLOT_SUFFIXES),
    ):
        if path:
            refuse_overwrite(path, args, option)
            if path.suffix.lower() not in suffixes:
                raise InputError(f"cannot write {path}: its name must end in {', '.join(suffixes)}")
            paths.append(path)
    return paths


def detector_for(args: argparse.Namespace, engine: str) -> Detector:
    if args.qam is None:
        raise InputError(
            "--qam is missing, and the samples cannot tell it. It may be 4, 16, 64 or 256, or one "
            f"for each user. For 64-QAM, type: {shlex.join(['igs', *args.words, '--qam', '64'])}"
        )
    return Detector.asked_for(args.qam, engine, args.preset, args.iterations, args.start)


def surveyed(
    reading: Reading,
    detector: Detector,
    args: argparse.Namespace,
    vectors: int | None = None,
    *,
    check: bool,
) -> Job:
    """The job, once all of a file or its first `vectors` have passed the checks."""
    job = Job(reading.problem, detector, check, OPTIONS)
    if args.n0 == "auto":
        job.measure_n0(vectors)
    elif not args.n0_per:
        job.settle_n0()
    with _progress("checking", vectors or job.problem.vectors) as bar:
        job.survey(vectors, bar.update)
    return job


def refuse_overwrite(out: Path, args: argparse.Namespace, option: str = "--out") -> None:
    if out.exists() and any(out.samefile(path) for path in (args.input, args.y_file) if path):
        raise InputError(f"{out} is the input: choose another {option}")


def describe(reading: Reading, job: Job) -> None:
    """Prints how a file was read, and what was left out."""
    problem, omissions, (nr, nt) = job.problem, job.omissions, reading.h.shape[-2:]
    print(f"input:      {problem.vectors:,} x {nr} antennas x {nt} users, read as {reading}")
    if reading.assumed:
        print("            (the usual order: the shapes allow others, and the samples cannot tell)")
    if job.measured_n0 is None:
        print(f"N0:         {problem.noise_reading}")
    else:
        print(f"N0:         {job.measured_n0:.4g}, measured on the spare antennas")
    if job.noise:
        print(f"noise:      the spare antennas measure {job.noise}")
    if given := problem.interference:
        print(f"Q:          {given.columns} columns, {_source(given, reading.h.channels)}")
    if omissions.levels_used and (levels := omissions.levels()):
        print(f"levels:     {levels}, so each has its own N0")
    for phrase in omissions.ports():
        print(f"left out:   {phrase}")
    if note := omissions.guard_note():
        print(f"note:       {note}")


def _source(given: Interference, channels: Shape) -> str:
    """Where Q comes from."""
    *own, count, _ = given.array.shape
    if given.estimated is None:
        words = ["as given"]
    else:
        words = [f"estimated from {count} noise samples for each channel"]
    if given.fitted:
        words.append(f"less {given.fitted:g} fitted")
    if tuple(own) != channels:
        words.append(f"repeated from {tuple(own)} over {channels}")
    return ", ".join(words)


def warn(job: Job) -> None:
    sys.stdout.flush()
    for name, text in job.warnings().items():
        print(f"warning: {name}: {text}", file=sys.stderr)


def _progress(label: str, vectors: int) -> tqdm:
    """Shown only in a terminal, and only once a job has taken a second."""
    return tqdm(desc=label, total=vectors, unit=" vectors", disable=None, delay=1, leave=False)


def _engine(detector: Detector, problem: Problem) -> str:
    nr, nt = problem.h.shape[-2:]
    words = [detector.engine, name_of(detector.qam)]
    if detector.fixed_point:
        core = core_for(detector.preset, nr, nt, problem.interferers)
        padded = " (padded)" if (core.nr, core.nt) != (nr, nt) else ""
        words.append(f"{detector.preset} preset at {core.size}{padded}")
    if detector.engine == "rtl":
        words.append("every word equal to the bit-true model")
    return ", ".join(words)
