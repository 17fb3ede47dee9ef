"""Ctrl-C and SIGTERM: one line, the right exit code, no hidden folder and no program left."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from igs_tb.design.sources import checkout
from igs_tb.sim import cocotb_job

IGS = Path(sys.executable).with_name("igs")
ENDINGS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
either_signal = pytest.mark.parametrize("number", ENDINGS, ids=ENDINGS.values())


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def signalled(command, started, *numbers, ctrl_c=signal.SIG_DFL):
    """Sends the signals once a file matches `started`, and sees that no child outlives them.

    The exit code, the standard error, and the children that there were.
    """
    children = []
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, ctrl_c),
    ) as process:
        try:
            while not any(Path().glob(started)):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            children = psutil.Process(process.pid).children(recursive=True)
            for number in numbers:
                process.send_signal(number)
            _, text = process.communicate(timeout=120)
            deadline = time.monotonic() + 5
            while any(map(runs, children)):
                assert time.monotonic() < deadline, children
                time.sleep(0.01)
        finally:
            for left in (process, *children):
                with suppress(psutil.Error):
                    left.kill()
    return process.returncode, text, children


def runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def igs_after(preparation, *words):
    """The command, with some Python that holds it at a chosen place."""
    imports = "import pathlib, subprocess, sys, time\nfrom igs_cli.main import main"
    return [sys.executable, "-c", f"{imports}\n{preparation}\nsys.exit(main())", *words]


HOLD_BEFORE_RENAMING = """
def hold(*_):
    pathlib.Path("held").touch()
    while True:
        time.sleep(0.01)
pathlib.Path.replace = hold
"""


@either_signal
def test_no_hidden_folder_stays(number):
    h = np.random.default_rng(1).normal(size=(50, 2, 1, 2)) @ [1, 1j]
    np.savez("in.npz", H=h, y=h[..., 0] * (1 + 1j) / 2**0.5 + 0.1, N0=0.01)
    words = "detect", "in.npz", "--engine=mmse", "--qam=4", "--out=a.h5"
    code, text, _ = signalled(igs_after(HOLD_BEFORE_RENAMING, *words), "held", number)
    assert (code, text) == (128 + number, f"igs detect: {ENDINGS[number]}\n")
    assert {*os.listdir()} == {"in.npz", "held"}


@either_signal
@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_no_simulator_runs_on(simulator, number):
    if not shutil.which("iverilog") and simulator == "icarus":
        pytest.skip("apt install iverilog")
    sources = checkout() / "examples" / "own_detector"
    command = [IGS, "sim", "--top=mmse_detector", f"--sources={sources}", f"--sim={simulator}"]
    command += ["--preset=direct", "--nr=4", "--nt=2", "--tolerance=1"]
    command += ["--test=many_channels", "--vectors=10000000"]
    code, text, children = signalled(command, "build/sim/*/heartbeat", number)
    assert (code, text) == (128 + number, f"igs sim: {ENDINGS[number]}\n") and children


CHECK_OF_TWO_TOOLS = """
import igs_cli.lint
from igs_tb.sim.parallel import run_checks

def check():
    subprocess.run(["sh", "-c", "exec 2>&-; trap : TERM; : > held; sleep 200; sleep 200"])
    subprocess.run(["true"])
    pathlib.Path("went on").touch()

igs_cli.lint.run = lambda _: run_checks({"two tools": check})
"""


@either_signal
def test_neither_a_thread_nor_its_tool_goes_on_to_the_next_program(number):
    code, text, _ = signalled(igs_after(CHECK_OF_TWO_TOOLS, "lint"), "held", number)
    assert (code, text) == (128 + number, f"igs lint: {ENDINGS[number]}\n")
    assert os.listdir() == ["held"]


def test_background_job_still_ignores_ctrl_c():
    command = igs_after(HOLD_BEFORE_RENAMING, "vectors", "--out=out", "--nr=16", "--nt=2")
    ending = signalled(command, "held", signal.SIGINT, signal.SIGTERM, ctrl_c=signal.SIG_IGN)
    assert ending[:2] == (143, "igs vectors: terminated\n")


CALLER_WITH_A_CHILD = """
import atexit
child = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
atexit.register(lambda: sys.stderr.write(child.communicate("alive")[0]))
"""


def test_programs_of_the_caller_are_spared():
    preparation = CALLER_WITH_A_CHILD + HOLD_BEFORE_RENAMING
    command = igs_after(preparation, "vectors", "--out=out", "--nr=16", "--nt=2")
    assert signalled(command, "held", signal.SIGTERM)[1] == "igs vectors: terminated\nalive"


@either_signal
def test_cocotb_job_takes_along_a_stubborn_tool_and_its_child(number, tmp_path, monkeypatch):
    """A time-out signals the job alone, and a vendor's tool is a script around the real one."""
    tool = tmp_path / "iverilog"
    tool.write_text("#!/bin/sh\ntrap '' INT TERM\nsleep 200 &\n: > held\nwait\n")
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    Path("top.v").touch()
    command = cocotb_job.command("icarus", {"sources": ["top.v"], "hdl_toplevel": "top"}, None)
    code, text, children = signalled(command, "held", number, signal.SIGTERM)
    assert code in (128 + number, 143) and "Traceback" not in text and len(children) == 2
