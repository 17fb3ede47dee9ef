"""Only a check's own verdict catches a mutant, in a run and in what --resume keeps of it."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from igs.core import Core
from igs.errors import CheckError
from igs_cli.main import main
from igs_tb.design.sources import Design, rtl_dir
from igs_tb.host import tools
from igs_tb.host.verdicts import ToolError, VerdictError
from igs_tb.signoff.mutation import ladder, proof, retry, run
from igs_tb.signoff.mutation.campaign import Judge, Status, Verdict
from igs_tb.signoff.mutation.mutants import shuffled
from igs_tb.signoff.soak import soak
from igs_tb.sim import builds, simulation
from igs_tb.sim.outcome import BenchError

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="apt install iverilog")

SOURCES = Design("igs_detector", {}).read()
NAME = "valid <= start [[|| =>"
MUTANT = next(mutant for mutant in shuffled(SOURCES, 1) if NAME in mutant.name)
BURST = Design("igs_burst", {})
KILLED = "kill -KILL $$"
SMALL = Core(16, 2)


@pytest.fixture(autouse=True)
def no_proof(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(proof.Proof, "holds_at", lambda *_: [])


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def put_on_path(name, text, monkeypatch):
    program = script(Path("bin", name).absolute(), text)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")


def on_mutant(name, *outcomes):
    """A check that the original passes. On the mutant, each call raises the next outcome."""
    left = list(outcomes)

    def run(rtl):
        if Design("", {}, rtl).read() != SOURCES and (outcome := left.pop(0)):
            raise outcome

    return ladder.Check(name, BURST, run)


@pytest.mark.parametrize(
    "failure",
    [
        ToolError("no end after 60 s"),
        BenchError("the simulator ended with code -9"),
        tools.BuildError("g++ failed"),
        subprocess.CalledProcessError(-9, "program"),
        MemoryError(),
        OSError("No space left on device"),
    ],
    ids=lambda failure: type(failure).__name__,
)
def test_failed_check_is_tried_again_and_then_left_to_the_next(failure):
    wrong = VerdictError("wrong")
    assert Judge(SOURCES, [on_mutant("a", failure, None)])(MUTANT) == Verdict(Status.SURVIVED)
    assert Judge(SOURCES, [on_mutant("a", failure, wrong)])(MUTANT).check == "a"
    verdict = Judge(SOURCES, [on_mutant("a", failure, failure), on_mutant("b", wrong)])(MUTANT)
    assert (verdict.status, verdict.check, list(verdict.undecided)) == (Status.CAUGHT, "b", ["a"])


def test_catch_does_not_stand_while_the_original_gets_no_verdict():
    def run(rtl):
        raise ToolError("killed") if Design("", {}, rtl).read() == SOURCES else VerdictError("no")

    verdict = Judge(SOURCES, [ladder.Check("a", BURST, run)])(MUTANT)
    assert verdict.status == Status.SURVIVED and "with no mutant" in verdict.undecided["a"]


def survives(check):
    """With no verdict from this check, though it would catch the mutant."""
    verdict = Judge(SOURCES, [replace(check, design=BURST)])(MUTANT)
    return verdict.status == Status.SURVIVED and list(verdict.undecided) == [check.name]


@pytest.mark.slow
def test_killed_vvp_catches_nothing(monkeypatch):
    put_on_path("vvp", f"echo >> {Path('tries').absolute()}; {KILLED}", monkeypatch)
    assert survives(ladder.unit_checks("pu")[0])
    assert len(Path("tries").read_text()) == retry.TRIES


@pytest.mark.slow
def test_wall_clock_limit_catches_nothing(monkeypatch):
    put_on_path("vvp", "exec sleep 60", monkeypatch)
    monkeypatch.setattr(simulation, "TIMEOUT_SECONDS", 1)
    assert survives(ladder.unit_checks("pu")[0])


@pytest.mark.slow
def test_killed_compiler_catches_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("IGS_CACHE", str(tmp_path / "cache"))
    put_on_path("g++", KILLED, monkeypatch)
    assert survives(ladder.Check("soak", BURST, lambda rtl: soak(SMALL, 1, 1, "", rtl)))


def test_killed_verilator_catches_nothing(tmp_path, monkeypatch):
    script(tmp_path / "bin" / "verilator_bin", KILLED)
    monkeypatch.setattr(tools, "VERILATOR_ROOT", tmp_path)
    assert survives(next(check for check in run.checks() if check.name == "make lint"))


@pytest.mark.parametrize(("program", "verdict"), [(KILLED, False), ("head -c 24 /dev/zero", True)])
def test_soak_passes_on_the_harnesss_verdict_and_no_other(program, verdict, tmp_path, monkeypatch):
    monkeypatch.setattr(builds, "verilated", lambda *_, **__: script(tmp_path / "program", program))
    with pytest.raises(CheckError) as caught:
        soak(SMALL, 1, 1, "")
    assert retry.is_verdict(caught.value) == verdict


def test_killed_icarus_does_not_take_a_mutant_out_of_the_count(monkeypatch):
    judge = Judge(SOURCES, [on_mutant("a", None)])
    put_on_path("iverilog", KILLED, monkeypatch)
    assert judge(MUTANT).status == Status.SURVIVED


def test_resume_judges_again_what_a_failed_tool_left_open(monkeypatch, capsys):
    killed = ToolError("killed")
    check = on_mutant("a", killed, killed, VerdictError("wrong"))
    monkeypatch.setattr(run, "checks", lambda: [check])
    monkeypatch.setattr(run.score, "equivalents", lambda: {MUTANT.name: "argued"})
    command = ["mutate", f"--only={NAME}", "--resume", f"--rtl={rtl_dir()}"]
    assert main(command) == 0
    assert "no verdict      a: killed\n\n0 of 1 mutants caught" in capsys.readouterr().out
    monkeypatch.setattr(run.score, "equivalents", dict)
    for _ in range(2):  # the second would run out of outcomes, if it ran the check
        assert main(command) == 0
        assert "1 of 1 mutants caught" in capsys.readouterr().out
