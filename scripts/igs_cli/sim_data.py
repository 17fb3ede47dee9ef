"""igs sim --data: the run that plays a user's file."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from igs.atomic import NO_ROOM, write_errors
from igs.core import Core
from igs.data.problem import Problem
from igs.detector import Detector
from igs.errors import InputError
from igs.files.inputs import Description, open_problem
from igs.padding import core_for
from igs_cli import detect, file_options, sim_options
from igs_tb.sim.runner import Run
from igs_tb.traffic import recording


@contextmanager
def bench(args: argparse.Namespace) -> Iterator[Run]:
    """The run that the options ask for. Its port words last as long as the block."""
    said, file = file_options.description(args), sim_options.one("--data", args.data)
    options = [f"--{k.replace('_', '-')}={v}" for k, v in vars(said).items() if v is not None]
    if not file:
        for option in options:
            raise InputError(f"{option.partition('=')[0]} describes a file: name it with --data")
        yield sim_options.bench(args, Core())
        return
    with TemporaryDirectory() as folder:
        run = _with_words(args, file, said, Path(folder, "words"))
        yield replace(run, data_options=[f"--data={file}", *options])


def _with_words(args: argparse.Namespace, file: Path, said: Description, words: Path) -> Run:
    if said.noise_name and said.interferers is None:  # all that the build allows
        said = replace(said, interferers=sim_options.settings(args.set).get("interferers", 0))
    with open_problem(file, said) as reading:
        nr, nt = reading.h.shape[-2:]
        run = sim_options.bench(args, core_for(args.preset, nr, nt, reading.problem.interferers))
        run = replace(run, setup=replace(run.setup, data=str(words)))
        _check_fits(file, reading.problem, run.core)
        # The right answer is the model's for the same words, so they need not fit a link's model.
        job = detect.surveyed(reading, Detector("mmse"), args, check=False)
        with write_errors(words, NO_ROOM):
            recording.write(words, run.core, job.problem, reading.vectors)
        detect.describe(reading, job)
        detect.warn(job)
    return run


def _check_fits(file: Path, problem: Problem, core: Core) -> None:
    nr, nt = problem.h.shape[-2:]
    sizes = [
        (nr, "antennas", "NR", core.nr),
        (nt, "users", "NT", core.nt),
        (problem.interferers, "columns of Q", "INTERFERERS", core.interferers),
    ]
    for count, what, name, most in sizes:
        if count > most:
            raise InputError(f"{file} has {count} {what}, and the build has {name}={most}")
