"""Run independent checks on all cores, and report every one that fails."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from igs.errors import CheckError, InputError

T = TypeVar("T")


def run_checks(checks: Mapping[str, Callable[[], T]]) -> list[T]:
    """Their results, in order. Prints a line for each, and raises CheckError if any did."""
    results, failures = [], []
    pool = ThreadPoolExecutor(os.cpu_count())  # the work is done in other processes
    try:
        for name, future in [(name, pool.submit(check)) for name, check in checks.items()]:
            try:
                results.append(future.result())
                print(f"pass  {name}", flush=True)
            except InputError:  # a full disk may be a CheckError too, but is no verdict
                raise
            except CheckError as error:
                failures.append(str(error))
                print(f"FAIL  {name}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise CheckError("\n\n".join([f"{len(failures)} of {len(checks)} failed", *failures]))
    return results
