"""igs sim: run one cocotb bench, with one seed or several, and show what it measured."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from tqdm import tqdm

from igs.atomic import write_text
from igs.errors import CheckError
from igs_cli import sim_data, sim_files, sim_options
from igs_cli.sim_files import outcome_of
from igs_tb.design.compilation import Compilation
from igs_tb.env.setup import NOT_REACHED
from igs_tb.host.tools import BuildError
from igs_tb.sim import seeds, simulation
from igs_tb.sim.outcome import BenchError, Outcome
from igs_tb.sim.results import LOG
from igs_tb.sim.runner import Run
from igs_tb.sim.summary import BUILD_LOG, CAUSE_LINES, counts, files, table_of

MOST_LINES = 30  # that a run prints, without --verbose

Results = Mapping[int, Outcome | BenchError]  # by seed

before_parsing = sim_files.withdraw_old


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sim_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    with sim_files.telling_errors(args.junit):
        with sim_data.bench(args) as bench:
            sources, results = _simulate(bench, args)
        failures = [result for result in results.values() if isinstance(result, BenchError)]
        figures = _figures(bench, results, args.waves)
        if args.coverage:
            figures.append(sim_files.write_coverage(args.coverage, sources, results))
        ending = _ending(results)
        for line in figures if failures else figures + ending:
            print(line)
        sys.stdout.flush()  # now, as a write that fails changes the exit code
    if args.junit:
        sim_files.write_junit(args.junit, bench.design.top, results)
    if len(results) == 1 and failures:
        raise failures[0]
    if failures:
        reports = [f"seed {k}: {v.report}" for k, v in results.items() if isinstance(v, BenchError)]
        heading = f"{len(failures)} of {len(results)} seeds failed"
        raise CheckError("\n\n".join([heading, *reports, "\n".join(ending)]))


def _simulate(bench: Run, args: argparse.Namespace) -> tuple[Compilation, Results]:
    chosen = sim_options.seeds(args.seed)
    for seed in chosen:  # the build may fail, and no earlier run's files must then remain
        simulation.clear_unless_in_use(replace(bench, seed=seed).folder)
    live = os.isatty(2) and not args.verbose  # the standard error may be closed
    options = {"keep_going": args.keep_going, "echo": args.verbose, "waves": args.waves}
    options["coverage"] = bool(args.coverage)
    try:
        sources = bench.read()
        with tqdm(bar_format="{desc}", leave=False, dynamic_ncols=True, disable=not live) as status:
            show = status.set_description_str
            return sources, seeds.run_each(bench, sources, chosen, progress=show, **options)
    except BuildError as error:
        lines = str(error).splitlines()
        if args.verbose or len(lines) <= CAUSE_LINES:
            raise
        log = bench.folder / BUILD_LOG
        write_text(log, str(error))
        raise BuildError("\n".join([*lines[:CAUSE_LINES], f"... Log: {log}"])) from None


def _figures(bench: Run, results: Results, waves: bool) -> list[str]:
    """Those of the first seed that passed. A failure's report has its own."""
    passes = [(seed, result) for seed, result in results.items() if isinstance(result, Outcome)]
    if not passes:
        return []
    seed, outcome = passes[0]
    title = str(bench.design) + (f", seed {seed}" if len(results) > 1 else "")
    summary = [title, *table_of(outcome.measurements), *files(outcome.folder, waves)]
    tests = outcome.tests
    if len(tests) + len(summary) >= MOST_LINES:  # a line for all the cases of a test
        cases = Counter(test.partition("/")[0] for test in tests)
        tests = [f"{test} ({n} cases)" if n > 1 else test for test, n in cases.items()]
    return [*(f"pass  {test}" for test in tests), *summary]


def _ending(results: Results) -> list[str]:
    """The count of tests; or with several seeds a line for each, and then the replays."""
    if len(results) == 1:
        return [counts(outcome_of(result).cases) for result in results.values()]
    lines, replays = [], []
    for seed, result in results.items():
        outcome = outcome_of(result)
        parts = [f"seed {seed}: {counts(outcome.cases)}"]
        if any(NOT_REACHED in str(figure) for figure in outcome.measurements.values()):
            parts.append(f"something was {NOT_REACHED}")
        lines.append("; ".join([*parts, f"log: {outcome.folder / LOG}"]))
        replays += result.replays if isinstance(result, BenchError) else []
    return [*lines, *(f"replay: {command}" for command in replays)]
