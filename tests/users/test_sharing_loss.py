"""The FPGA guide's losses from sharing a channel are those of examples/sharing_loss.py."""

import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = runpy.run_path(ROOT / "examples/sharing_loss.py")

pytestmark = pytest.mark.filterwarnings("ignore::igs.DetectionWarning")


@pytest.mark.parametrize(("profile", "spread_ns"), [("TDLA30", 30), ("TDLC300", 300)])
def test_profile_has_the_delay_spread_of_its_name(profile, spread_ns):
    delays, powers = EXAMPLE["taps"](profile)
    assert 1e9 * np.sqrt(powers @ delays**2) == pytest.approx(spread_ns, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", EXAMPLE["CASES"], ids=lambda case: f"{case.nr}x{case.nt} {case.profile} {case.qam}"
)
def test_guide_has_the_row_that_the_example_prints(case):
    assert case.row() in (ROOT / "docs/guide-fpga.md").read_text().splitlines()
