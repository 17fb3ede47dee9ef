"""A user's file of cocotb tests, run as this module, so that its name may be anything."""

import sys
from pathlib import Path

from igs_tb.env.setup import Setup

if Setup.given().tests:
    __file__ = Setup.given().tests
    sys.path.append(str(Path(__file__).parent))
    exec(compile(Path(__file__).read_bytes(), __file__, "exec"))
    if Setup.given().skips:  # cocotb would run a test that is marked so, once a pattern matches it
        for _name in [k for k, test in globals().items() if getattr(test, "skip", None) is True]:
            del globals()[_name]
