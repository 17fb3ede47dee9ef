"""The files that igs sim writes for a CI server. Neither outlives the verdict that it told."""

import argparse
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from igs.atomic import write_text
from igs.errors import InputError
from igs_tb.design.compilation import Compilation
from igs_tb.design.hdl_files import HEADERS, MODULES, VHDL, has_ending
from igs_tb.design.sources import rtl_dir
from igs_tb.sim import junit, lcov
from igs_tb.sim.junit import Case, Status
from igs_tb.sim.outcome import BenchError, Outcome

_UNFINISHED = "the command was refused, or has not finished"


def add_arguments(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--junit", type=Path, metavar="FILE", help="the result of every test and seed, as XML")
    add(
        "--coverage",
        type=Path,
        metavar="FILE",
        help="line coverage of your sources over all seeds, in LCOV; on Verilator",
    )


def withdraw_old(words: Sequence[str]) -> None:
    """Before the command line is parsed, so that no earlier pass stands if it is refused."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    parser.add_argument("-h", "--help", action="store_true")
    add_arguments(parser)
    try:
        args, others = parser.parse_known_args(words)
    except argparse.ArgumentError:  # which the whole parser will report
        return
    if args.help:
        return
    for option, file in (("--junit", args.junit), ("--coverage", args.coverage)):
        if file and _is_input(file, others):
            raise InputError(f"{file} is an input: choose another {option}")
    if args.junit and args.coverage and args.junit.resolve() == args.coverage.resolve():
        raise InputError(f"--junit and --coverage both name {args.junit}")
    if args.junit:
        _write_error(args.junit, _UNFINISHED)
    if args.coverage:
        write_text(args.coverage, "")


def _is_input(file: Path, words: Sequence[str]) -> bool:
    named = [name for word in words for name in (word, word.partition("=")[2], word[2:])]
    same = file.exists() and any(os.path.exists(name) and file.samefile(name) for name in named)
    return same or has_ending(file, *MODULES, *HEADERS, *VHDL)


@contextmanager
def telling_errors(file: Path | None) -> Iterator[None]:
    """Whatever ends the block early is written to the JUnit file."""
    try:
        yield
    except BaseException as error:
        if file:
            with suppress(InputError):  # the first error says more
                _write_error(file, str(error) or _UNFINISHED)
        raise


def _write_error(file: Path, message: str) -> None:
    write_text(file, junit.text({"igs sim": [Case("run", Status.ERROR, message)]}))


def write_junit(file: Path, top: str, results: Mapping[int, Outcome | BenchError]) -> None:
    suites = {}
    for seed, result in results.items():
        cases = list(outcome_of(result).cases)
        if isinstance(result, BenchError):
            failed = [i for i, case in enumerate(cases) if case.status in junit.FAILED]
            for index, replay in zip(failed, result.replays, strict=False):
                message = f"{cases[index].message}\nreplay: {replay}"
                cases[index] = replace(cases[index], message=message)
        suites[f"{top}.seed{seed}"] = cases
    write_text(file, junit.text(suites))


def write_coverage(
    file: Path, sources: Compilation, results: Mapping[int, Outcome | BenchError]
) -> str:
    """Of the user's files, or with none of the core's. Returns a line that gives the share."""
    counts: Counter[lcov.Point] = Counter()
    for result in results.values():
        counts.update(outcome_of(result).coverage)
    paths = {name: path.resolve() for name, path in sources.origins.items()}
    own = {name: path for name, path in paths.items() if not path.is_relative_to(rtl_dir())}
    lines = lcov.lines(counts, own or paths)
    write_text(file, lcov.trace(counts, own or paths))
    hit = sum(count > 0 for in_file in lines.values() for count in in_file.values())
    total = sum(map(len, lines.values()))
    if not total:
        return "Line coverage: Verilator counted no statement in the sources"
    share = 1000 * hit // total / 10  # rounded down, so that 100 means all
    return f"Line coverage: {share:.1f} % ({hit} of {total} lines), in {file}"


def outcome_of(result: Outcome | BenchError) -> Outcome:
    return result.outcome if isinstance(result, BenchError) else result
