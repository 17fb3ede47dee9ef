"""One build of a design, run with several seeds on all cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from igs.atomic import NO_ROOM, write_errors
from igs_tb.design.compilation import Compilation
from igs_tb.sim import simulators
from igs_tb.sim.outcome import BenchError, Outcome
from igs_tb.sim.runner import Run


def run_each(
    run: Run,
    sources: Compilation,
    seeds: Sequence[int],
    *,
    progress: Callable[[str], object],
    waves: bool,
    coverage: bool,
    **options: Any,
) -> dict[int, Outcome | BenchError]:
    """What came of each seed. The options are those of `simulation.run_tests`."""
    with TemporaryDirectory() as folder, write_errors(f"to {folder}", NO_ROOM):
        build = simulators.build(sources, Path(folder), waves, coverage)

        def with_seed(seed: int) -> Outcome | BenchError:
            label = f"seed {seed}, " if len(seeds) > 1 else ""
            given = {"sources": sources, "build": build, "waves": waves, **options}
            try:
                return replace(run, seed=seed)(progress=lambda s: progress(label + s), **given)
            except BenchError as error:
                return error

        # The work is done in other processes. Logs that are shown must not mingle.
        pool = ThreadPoolExecutor(1 if options.get("echo") else os.cpu_count())
        try:
            return dict(zip(seeds, pool.map(with_seed, seeds), strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
