"""Values and names stay text on each simulator, and Verilator takes C and control files."""

import os
import shlex
import shutil
from pathlib import Path

import pytest

from igs.errors import InputError
from igs_tb.design import project
from igs_tb.design.sources import Design
from igs_tb.host.tools import BuildError
from igs_tb.sim.outcome import BenchError
from igs_tb.sim.simulation import simulate

BENCH = """import cocotb
from cocotb.triggers import Timer

@cocotb.test
async def test_waits(dut):
    await Timer(5, "ns")
"""
needs_ghdl = pytest.mark.skipif(not shutil.which("ghdl"), reason="apt install ghdl")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Simulates `top` for a moment. Returns the log."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    Path("waits.py").write_text(BENCH)

    def run(simulator, files, *options):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        sources, given = project.read(options)
        design = Design("top", {"NR": 4}, sources=sources, project=given)
        folder = simulate(design, "waits", Path("run"), simulator=simulator).folder
        return (folder / "sim.log").read_text()

    return run


TEXTS = ['say "hi"', "dir\\new", "C:\\dir\\", "a://b /* c */", "$HOME `M %d +x", "é", "-1x"]


def test_values_stay_text(run, simulator):
    names = [f"P{index}" for index in range(len(TEXTS))]
    shown = "".join(f'$display("<%0s>", {name});' for name in (*names, "`URL", "`SUM"))
    source = f"""module top #(parameter {", ".join(f'{name} = ""' for name in names)}) (input a);
        initial begin {shown} $display("<%0d>", `M); end endmodule"""
    macros = ["A=C:\\dir\\", "GLOB=src/*.v", "M=1", 'URL="a://b"', 'SUM="$HOME + \\"1\\""']
    options = [("-G", f"{name}={text}") for name, text in zip(names, TEXTS, strict=True)]
    options += [("-D", macro) for macro in macros]
    log = run(simulator, {"top.v": source}, ("--sources", "top.v"), *options)
    assert "".join(f"<{text}>\n" for text in [*TEXTS, "a://b", '$HOME + "1"', 1]) in log


@needs_ghdl
def test_values_stay_text_in_vhdl(run):
    texts = {f"P{index}": text for index, text in enumerate(TEXTS) if text.isascii()}
    shown = "".join(f'report "<" & {name} & ">";' for name in texts)
    source = f"""entity top is generic ({", ".join(texts)} : string := "-"); port (a : bit); end;
        architecture a of top is begin process begin {shown} wait; end process; end;"""
    options = [("-G", f"{name}={text}") for name, text in texts.items()]
    log = run("ghdl", {"top.vhd": source}, ("--sources", "top.vhd"), *options)
    assert all(f"<{text}>" in log for text in texts.values())


ODD = ["$HOME", "${a", "it's `a` #1; (x)+*", os.fsdecode(b"caf\xe9"), "-é"]
FAILS = 'module top (input a);\n`include "c.vh"\ninitial #1 $error("mine %0d", `C);\nendmodule\n'


@pytest.mark.parametrize(
    "name",
    ["".join(reversed(ODD)), *(pytest.param(n, marks=pytest.mark.slow) for n in ODD)],
    ids=ascii,
)
def test_folders_name_stays_text_for_a_source_a_header_and_the_run(run, simulator, name):
    Path(name).mkdir()
    os.chdir(name)
    files = {f"{name}/top.v": FAILS, f"{name}/{name}/c.vh": '`include "d.vh"'}
    files[f"{name}/{name}/d.vh"] = "`define C 7"
    with pytest.raises(BenchError, match=r"top.v:3: .*mine 7"):
        run(simulator, files, ("-I", f"{name}/{name}"), ("--sources", f"{name}/top.v"))


@pytest.mark.parametrize("name", ['a"b', "a\\b", "a\nb"], ids=ascii)
def test_folders_name_that_verilator_cannot_read_is_refused(run, simulator, name):
    with pytest.raises(InputError, match=r"cannot read a path with|more than one line"):
        run(simulator, {f"{name}/top.v": FAILS}, ("--sources", f"{name}/top.v"))


VHDL_93 = """library mine;
entity top is port (a : bit); end;
architecture a of top is signal force : integer := mine.p.c;
begin process begin report integer'image(force); wait; end process; end;"""


@needs_ghdl
def test_vhdl_takes_a_library_and_the_older_standard_from_any_folder(run):
    name = 'a"' + "".join(ODD)
    files = {"top.vhd": VHDL_93, f"{name}/p.vhd": "package p is constant c : integer := 4321; end;"}
    options = ("--sources", "top.vhd"), ("--library", shlex.join(["Mine", name]))
    assert "4321" in run("ghdl", files, *options, ("--std", "93"))
    with pytest.raises(BuildError, match="force"):
        run("ghdl", files, *options)
    os.chdir(name)
    with pytest.raises(InputError, match="GHDL cannot keep its libraries"):
        run("ghdl", files, *options, ("--std", "93"))


DPI = {
    "top.sv": """module top (input a);
        import "DPI-C" function int gain(int x);
        import "DPI-C" function int one();
        initial #10 $display("<%0d>", gain(6) + one());
        late u ();
        endmodule""",
    "early.sv": "/* verilator timing_off */  // which ends with its file",
    "c/gain.cpp": '#include "gain.h"\nextern "C" int gain(int x) { return GAIN * x; }\n',
    "c/gain.h": "#define GAIN 7\n",
    "c/one.c": '#include "Vtop__Dpi.h"\nint one() { return 1; }\n',
    "top.vlt": '`verilator_config\ntiming_off -file "top.sv"\n',  # so that it prints in time
    "late.sv": 'module late; initial #10 $display("too late"); endmodule',
    "top.f": "top.sv early.sv late.sv c/gain.cpp top.vlt c/one.c",
}


def test_c_and_control_files_are_compiled_and_an_edit_of_a_c_header_counts(run):
    log = run("verilator", DPI, ("-f", "top.f"))
    assert "<43>" in log and "too late" not in log
    assert "<49>" in run("verilator", DPI | {"c/gain.h": "#define GAIN 8\n"}, ("-f", "top.f"))


@pytest.mark.parametrize("file", ["top.vlt", "c/one.c"])
def test_c_and_control_files_are_refused_by_other_simulators(run, file):
    with pytest.raises(InputError, match=f"{file} is for Verilator alone"):
        run("icarus", DPI, ("--sources", "top.sv"), ("--sources", file))
