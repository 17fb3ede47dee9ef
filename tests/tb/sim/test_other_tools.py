"""What is handed to tools that CI does not run: GTKWave and the commercial simulators."""

import os
from pathlib import Path

import pytest

from igs.errors import InputError
from igs_tb.design.preprocessed import TIMESCALE
from igs_tb.design.project import Project
from igs_tb.design.sources import Design
from igs_tb.sim import gtkwave, simulators
from igs_tb.sim.outcome import BenchError
from igs_tb.sim.simulation import simulate


def test_view_names_vectors_and_integers_as_gtkwave_does(tmp_path):
    (tmp_path := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()  # a name that is not UTF-8
    (tmp_path / "waves.vcd").write_text(
        "$scope module top $end\n$var wire 1 ! user [0:0] $end\n$var wire 11 # x [10:0] $end\n"
        "$var integer 32 % n [31:0] $end\n$upscope $end\n$enddefinitions $end\n"
    )
    gtkwave.save(tmp_path / "waves.vcd", tmp_path / "view", "top", [], None)
    assert {"top.user[0]", "top.x[10:0]", "top.n"} <= set(
        (tmp_path / "view").read_text("latin-1").split()
    )


@pytest.fixture
def handed(tmp_path, monkeypatch):
    """Runs a design through cocotb's runner on programs that only record their arguments."""
    programs, rtl, record = tmp_path / "bin", tmp_path / "rtl", tmp_path / "arguments"
    programs.mkdir()
    rtl.mkdir()
    for name in ("vsim", "vlog", "vlib", "vdel", "xrun", "vcs"):
        (programs / name).write_text(f"#!/bin/sh\nprintf '%s\\n' \"$@\" >> '{record}'\n")
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")

    def run(simulator, body="", waves=False, **project):
        record.write_text("")
        (rtl / "toy.v").write_text(f"module toy #(parameter SIZE = 1); {body} endmodule")
        design = Design("toy", {"SIZE": 4321, "LACKING": 8765}, rtl, project=Project(**project))
        with pytest.raises(BenchError):  # a run that left no results is no pass
            simulate(design, "no_bench", tmp_path / "run", simulator=simulator, waves=waves)
        return record.read_text().split()

    return run


@pytest.mark.parametrize("simulator", ["questa", "xcelium", "vcs"])
def test_simulator_is_told_the_sources_the_parameters_and_the_time_scale(handed, simulator):
    words = handed(simulator)
    sources = [word for word in words if word.endswith("toy.sv")]
    assert sources and all(map(os.path.isfile, sources))
    assert any("4321" in word for word in words) and not any("8765" in word for word in words)
    assert any(TIMESCALE in word for word in words)


def test_ending_tells_a_simulator_which_language_it_gets(handed):
    assert any(word.endswith("toy.sv") for word in handed("xcelium", "initial assert (1);"))
    assert any(word.endswith("toy.v") for word in handed("xcelium", "wire bit;"))


@pytest.mark.parametrize(
    ("simulator", "own", "option"),
    [
        ("questa", "QUESTA", "+define+M=7"),
        ("xcelium", "XCELIUM", 'M="7"'),
        ("vcs", "VCS", "+define+M=7"),
    ],
)
def test_macros_reach_a_simulator_by_its_option_and_in_its_text(handed, simulator, own, option):
    body = f"`ifdef {own} `ifndef VERILATOR localparam A = `M; `endif `endif"
    words = handed(simulator, body, macros={"M": "7"})
    (source,) = (word for word in words if word.endswith("toy.sv"))
    assert option in words and "localparam A = 7;" in Path(source).read_text()


@pytest.mark.parametrize("given", [{"macros": {"M": "1+2"}}, {"generics": {"SIZE": 'a"b'}}])
def test_value_that_a_simulators_option_cannot_hold_is_refused(handed, given):
    with pytest.raises(InputError, match="questa"):
        handed("questa", **given)


def test_vcs_elaborates_the_module_that_writes_the_waveform(handed, tmp_path):
    plain, words = handed("vcs"), handed("vcs", waves=True)
    (added,) = (word for word in words if word.endswith(".v") and word not in plain)
    text = (tmp_path / "run" / added).read_text()
    assert simulators.WAVES in text and text.split()[1].rstrip(";") in words
