"""A deliberately broken detector must fail the bench and the harness, with a useful message."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from igs.core import Core
from igs.errors import CheckError
from igs_cli.main import main
from igs_tb.design.sources import rtl_dir
from igs_tb.sim import harness
from igs_tb.traffic import packing, stimulus
from igs_tb.traffic.pauses import NONE, Pauses

CORE = Core(16, 2)
IGS = str(Path(sys.executable).with_name("igs"))


@pytest.fixture
def broken(tmp_path):
    rtl = shutil.copytree(rtl_dir(), tmp_path / "broken rtl")
    top = rtl / "igs_detector.v"
    top.write_text(top.read_text().replace("module igs_detector", "module igs_intact"))
    shutil.copy(Path(__file__).with_name("broken_detector.v"), rtl)
    return rtl


@pytest.mark.slow
def test_bench_exits_1_and_its_replay_command_fails_alike(broken, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert main(["sim", "--nr=16", "--nt=2", "--seed=7", f"--rtl={broken}"]) == 1
    message = capfd.readouterr().err
    mismatch = re.search(r"vector 3, user 1, bit 2 of \w+: expected -?\d+, actual -?\d+", message)
    assert mismatch, message

    replay = shlex.split(message.partition("replay: ")[2])
    options = ["-f", rtl_dir().parent / "Makefile", "READY=", "ARGS=", f"IGS={shlex.quote(IGS)}"]
    again = subprocess.run([*replay, *options], capture_output=True, text=True, check=False)
    assert again.returncode != 0 and mismatch[0] in again.stderr


@pytest.mark.parametrize(
    ("tag", "message"),
    [
        (3, r"vector 1, user 1, bit 2: expected -?\d+, actual -?\d+$"),
        (100, r"vector 1, user 0, tuser: expected 0x0\d01 \(1 iterations.*, actual"),
        (101, "hung, waiting for vector 1, user 0"),
        (102, "m_axis_llr withdrew a beat"),
        (103, "m_axis_llr changed while stalled"),
    ],
)
def test_harness_names_the_fault(broken, tag, message):
    traffic = packing.pack(CORE, stimulus.steady(CORE, np.random.default_rng(1), 2))
    traffic.y.tag[CORE.nr :] = tag
    with pytest.raises(CheckError, match=message):
        harness.play(CORE, traffic, pauses=(NONE, NONE, Pauses(1.0, 40)), rtl=broken)
