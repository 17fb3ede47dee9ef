"""A check's verdict is a VerdictError. A failure of its tools fails the run too, but is none."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from igs.core import Core
from igs.errors import CheckError
from igs_tb.design.sources import Design
from igs_tb.host import tools
from igs_tb.host.verdicts import VerdictError
from igs_tb.sim import builds, harness, results
from igs_tb.sim.elaborate import check_refused, elaborate
from igs_tb.sim.outcome import BenchError
from igs_tb.sim.simulation import simulate
from igs_tb.traffic import stimulus

TOY = Path(__file__).parents[1] / "toy"
KILLED = "kill -KILL $$"
icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="apt install iverilog")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a shell script first on PATH."""

    def make(name, script):
        program = tmp_path / "bin" / name
        program.parent.mkdir(exist_ok=True)
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
        return program

    return make


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TOY))
    design = Design("toy", {}, TOY)
    return lambda test: simulate(design, "toy_bench", tmp_path, test=test, simulator="icarus")


def is_verdict(kind, check, *arguments):
    with pytest.raises(kind) as caught:
        check(*arguments)
    return isinstance(caught.value, VerdictError)


@icarus
@pytest.mark.parametrize("test", ["bug=wrong", "bug=hang"])
def test_mismatch_and_hang_counted_in_clocks_are_verdicts(toy, test):
    assert is_verdict(BenchError, toy, test)


@icarus
@pytest.mark.parametrize(("name", "kind"), [("vvp", BenchError), ("iverilog", tools.BuildError)])
def test_killed_simulator_gives_no_verdict(toy, stand_in, name, kind):
    stand_in(name, KILLED)
    assert not is_verdict(kind, toy, "bug=wrong")


@pytest.mark.parametrize("kind", ["MemoryError", "OSError", "SimFailure", "KeyboardInterrupt"])
def test_bench_that_breaks_down_gives_no_verdict(kind, tmp_path):
    case = f'<testcase name="test"><failure type="{kind}" message="why"/></testcase>'
    (tmp_path / results.RESULTS).write_text(f"<testsuite>{case}</testsuite>")
    (tmp_path / results.LOG).write_text("")
    found = results.read(tmp_path, 0)
    assert found.cause and not found.verdict


@pytest.mark.parametrize(
    ("script", "verdict"),
    [
        ("echo 'rtl/a.v:3: syntax error'; exit 2", True),
        ("echo 'rtl/a.v:3:7: error: implicit conversion'; exit 1", True),
        (f"echo 'rtl/a.v:3: syntax error'; {KILLED}", False),
        ("echo Killed; echo 'rtl/a.v:3: syntax error'; exit 2", False),
        ("echo 'rtl/a.v:3: warning: a port is padded'; exit 137", False),
        ("echo '%Error: Internal Error: rtl/a.v:3:1: V3Width.cpp:9'; exit 1", False),
        ("echo 'cc1plus: out of memory allocating 65536 bytes'; exit 1", False),
        ("echo 'hot.cpp:1:1: fatal error: No space left on device'; exit 1", False),
    ],
)
def test_tool_gives_a_verdict_only_by_objecting_to_a_line(script, verdict, tmp_path):
    assert is_verdict(tools.BuildError, tools.run, ["sh", "-c", script], tmp_path) == verdict


def test_lint_warning_is_a_verdict(tmp_path):
    (tmp_path / "a.v").write_text("module a (input [1:0] b, output c); assign c = b; endmodule\n")
    assert is_verdict(tools.BuildError, elaborate, Design("a", {}, tmp_path), "verilator")


@icarus
def test_missing_refusal_is_a_verdict_unless_the_tool_was_killed(stand_in):
    rule = "NT_must_be_2_to_16"
    assert is_verdict(CheckError, check_refused, {"NR": 16, "NT": 2}, rule, "icarus")
    assert is_verdict(CheckError, check_refused, {"NR": 48, "NT": 2}, rule, "icarus")
    stand_in("iverilog", KILLED)
    assert not is_verdict(CheckError, check_refused, {"NR": 16, "NT": 2}, rule, "icarus")


@pytest.mark.parametrize(
    ("script", "verdict"),
    [
        ("echo 'clock 7: m_axis_llr withdrew a beat' >&2; exit 1", True),
        ("head -c 24 /dev/zero", True),  # no beat on any of the three streams: a hang
        ("echo 'clock 0: the input ends early' >&2; exit 1", False),
        (KILLED, False),
    ],
)
def test_harness_gives_a_verdict_only_on_what_the_ports_did(script, verdict, stand_in, monkeypatch):
    program, core = stand_in("program", script), Core(16, 2)
    monkeypatch.setattr(builds, "verilated", lambda *_, **__: program)
    batch = stimulus.steady(core, np.random.default_rng(1), 1)
    assert is_verdict(CheckError, harness.detect, core, batch) == verdict
