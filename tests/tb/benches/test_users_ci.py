"""A user's design in the user's CI: recorded data, several seeds, bounds, JUnit and coverage."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from igs.link.channels import gaussian
from igs.qam import modulate
from igs_cli.main import main
from igs_tb.design.sources import checkout
from igs_tb.host import tools

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="apt install iverilog")

EXAMPLES = checkout() / "examples"
CLOSE = "--top=mmse_detector --preset=direct --nr=4 --nt=2 --tolerance=1"
# For each example: its options, and an edit that makes its answers wrong.
DESIGNS = {
    "own_detector": (f"{CLOSE} --sim=icarus", {"llr = sinr * (": "llr = 1.1 * sinr * ("}),
    "own_wrapper": (
        "--top=uplink_top --preset=direct --nr=16 --nt=2 --clock=aclk --reset=aresetn --reset-low "
        "--prefixes=chan,rx,llr",
        {"({out_last, out_data,": "({out_last, out_data | 128'd1,"},
    ),
    "own_vhdl": (CLOSE, {"* 2.0 ** LLR_FRAC": "* 7.0"}),
}
EACH = [
    "own_detector",
    pytest.param("own_wrapper", marks=pytest.mark.slow),
    pytest.param(
        "own_vhdl",
        marks=[pytest.mark.slow, pytest.mark.skipif(not shutil.which("ghdl"), reason="no ghdl")],
    ),
]
END = "endmodule"


@pytest.fixture
def sim(tmp_path, monkeypatch, capfd):
    """Runs an edited copy of an example, and holds each file that is left to the exit code."""
    monkeypatch.chdir(tmp_path)

    def run(options, edits=None, example="own_detector"):
        shutil.rmtree("my rtl", ignore_errors=True)
        shutil.copytree(EXAMPLES / example, "my rtl")
        for old, new in (edits or {}).items():
            (file,) = (f for f in Path("my rtl").glob("*.*[vd]") if old in f.read_text())
            file.write_text(file.read_text().replace(old, new))
        words = f"sim {DESIGNS[example][0]} --sources='my rtl' --junit=out/junit.xml {options}"
        code = main(shlex.split(words))
        suites = ElementTree.parse("out/junit.xml").getroot()
        assert is_green(suites) == (code == 0)
        return SimpleNamespace(code=code, text="".join(capfd.readouterr()), suites=suites)

    return run


def is_green(suites):
    failed = [*suites.iter("failure"), *suites.iter("error")]
    assert len(failed) == int(suites.get("failures")) + int(suites.get("errors"))
    return not failed and len([*suites.iter("testcase")]) > len([*suites.iter("skipped")])


def record(channels=6, reuse=3, nr=3, nt=2, n0=0.03, name="in.npz", change=None):
    rng = np.random.default_rng(1)
    h = np.linalg.qr(gaussian(rng, channels, nr, nt))[0] + 0.2 * gaussian(rng, channels, nr, nt)
    if change:
        change(h)
    y = modulate(rng.integers(2, size=(channels, reuse, nt, 4))) @ h.mT
    y += np.sqrt(n0) * gaussian(rng, *y.shape)
    np.savez(name, H=1e-4 * h, y=1e-4 * y, N0=1e-8 * n0)
    return y


def again(text):
    """The result of the last replay command."""
    command = shlex.split(text.rpartition("replay: ")[2])
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


# ---- Recorded data ----


@pytest.mark.parametrize("example", EACH)
def test_recorded_data_passes_a_right_design_and_fails_a_broken_one(sim, example):
    record()
    done = sim("--data=in.npz", example=example)
    assert done.code == 0 and re.search("recorded vectors +18 of 18 judged", done.text), done.text
    assert "1 passed" in done.text
    done = sim("--data=in.npz", DESIGNS[example][1], example)
    assert done.code == 1 and re.search(r"vector \d+ of the file \[\d, \d\]", done.text)


@pytest.mark.slow
def test_failure_names_the_index_in_the_file_and_its_replay_fails_alike(sim):
    def mark(h):
        h[97, 2] = 0

    record(channels=100, nr=4, change=mark)
    wrong = "if (depth == 3 && h_re[2*N] == 0 && h_im[2*N] == 0) llr = -llr; if (noiseless) llr"
    done = sim("--data=in.npz --y-axes=V,R,NR --qam=4,64", {"if (noiseless) llr": wrong})
    assert re.findall(r"vector (\d+) of the file \[(.*?)\]", done.text)[0] == ("291", "97, 0")
    assert "of 64-QAM" in done.text
    assert again(done.text).stderr.splitlines()[0] in done.text


def test_recorded_data_meets_stalls(sim):
    record()
    deaf = {"if (m_axis_llr_tvalid && m_axis_llr_tready)": "if (m_axis_llr_tvalid)"}
    assert sim("--data=in.npz --qam=16", deaf).code == 1


@pytest.mark.slow
def test_vectors_beyond_the_limits_are_counted_and_a_run_that_judged_none_fails(sim):
    def spread(h):
        h[:2, :, 1] /= 10

    record(change=spread)
    weak = {"if (noiseless) llr": "if (w_re[3] > 20 * w_re[0]) llr = -llr; if (noiseless) llr"}
    assert sim("--data=in.npz", weak).code == 1
    done = sim("--data=in.npz --limits=spread=10", weak)
    assert done.code == 0 and "12 of 18 judged" in done.text
    assert re.search("not judged +6 vectors: 6 beyond the limits", done.text)

    def nothing_else(h):
        spread(h)
        h[2:] = 0

    record(change=nothing_else)
    done = sim("--data=in.npz --limits=spread=10")
    assert done.code == 1 and "none of the file's 18 vectors was judged: 6 beyond" in done.text


@pytest.mark.slow
@pytest.mark.parametrize("n0", [30, 1, 1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("nr", [2, 4])
def test_right_design_passes_on_any_channels_at_any_noise(sim, nr, n0):
    def rayleigh(h):
        h[:] = gaussian(np.random.default_rng(2), *h.shape)

    record(channels=70, reuse=2, nr=nr, n0=n0, change=rayleigh)
    done = sim("--data=in.npz --h-axes=V,NR,NT --y-axes=V,R,NR --set=SYMBOLS_OUT=1")
    assert done.code == 0, done.text


def test_file_gives_the_sizes_that_the_options_leave_out(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    record(nr=6, nt=3, channels=2, reuse=1)
    top = f"--top=mmse_detector --sources={EXAMPLES / 'own_detector'} --sim=icarus --tolerance=1"
    assert main(["sim", *top.split(), "--preset=direct", "--data=in.npz"]) == 0
    assert "mmse_detector NR=8 NT=3" in capfd.readouterr().out


@pytest.mark.slow
def test_memory_stays_flat_at_ten_times_the_data(tmp_path):
    code = (
        "import resource, sys; from igs_cli.main import main; assert main(sys.argv[1:]) == 0\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    options = f"sim {CLOSE} --sources={EXAMPLES / 'own_detector'} --qam=16 --data=in.npz".split()
    peaks = []
    for channels in (1, 200, 2000):  # the first compiles
        record(channels, reuse=12, name=tmp_path / "in.npz")
        command = [sys.executable, "-c", code, *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=600)
        peaks.append(int(done.stdout.split()[-1]))
    assert peaks[2] < 1.05 * peaks[1]


# ---- Seeds ----


@pytest.mark.slow
@pytest.mark.parametrize("example", EACH)
def test_seeds_end_with_a_line_each_and_the_replay_of_each_failure(sim, example):
    done = sim("--seed=3,4,5 --test=easy", example=example)
    lines = [line.partition(";")[0] for line in done.text.splitlines()[-3:]]
    assert done.code == 0 and lines == [f"seed {n}: 1 passed, 0 failed" for n in (3, 4, 5)]

    done = sim("--seed=3,4 --test=easy", DESIGNS[example][1], example)
    *_, three, four, first, second = done.text.splitlines()
    assert three.startswith("seed 3: 0 passed, 1 failed") and four.startswith("seed 4: 0 passed")
    assert re.match("replay: .*seed=3 ", first) and re.match("replay: .*seed=4 ", second)
    assert again(done.text).stderr.splitlines()[0].replace("igs sim", "seed 4") in done.text


def test_seeds_share_one_build_and_one_that_fails_alone_fails_the_command(sim, monkeypatch):
    programs, run = [], tools.run
    monkeypatch.setattr(tools, "run", lambda *a, **k: programs.append(a[0][0]) or run(*a, **k))
    luck = "bit seen = 0; always @(posedge clk) if (m_axis_llr_tvalid && !seen) begin seen = 1;"
    luck += ' if (tag[0]) $error("an odd first tag"); end'
    done = sim("--seed=1,2,3,4,5,6 --test=easy", {END: f"{luck} {END}"})
    assert [os.path.basename(program) for program in programs].count("iverilog") == 1
    red = [suite.get("name") for suite in done.suites if not is_green(suite)]
    assert done.code == 1 and 0 < len(red) < 6 == len(done.suites)
    assert [f"mmse_detector.seed{n}" for n in re.findall(r"--seed=(\d)", done.text)] == red


# ---- JUnit ----


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('final $error("at the <end> \\033");', "at the <end> ?"),
        ('logic [7:0] rom[4]; initial $readmemh("none.hex", rom);', "none.hex"),
        ('always @(posedge clk) if (m_axis_llr_tvalid && !rst) $fatal(1, "stop");', "stop"),
        ("always @(posedge clk) if (m_axis_llr_tvalid && !rst) $finish;", "$finish"),
        ("no_such_module missing ();", "no_such_module"),
    ],
    ids=["final", "rom", "fatal", "finish", "build"],
)
def test_no_file_is_green_after_a_failure_that_no_test_saw(sim, simulator, body, words):
    options = f"--sim={simulator} --test=easy"
    assert sim(options).code == 0
    (beside_log,) = Path("build").rglob("results.xml")
    assert is_green(ElementTree.parse(beside_log).getroot())

    done = sim(options, {END: f"{body} {END}"})
    assert done.code == 1 and words in "".join(done.suites.itertext())
    if beside_log.exists():
        assert not is_green(ElementTree.parse(beside_log).getroot())
        assert "\nThe run FAILED" in beside_log.with_name("sim.log").read_text()
    else:
        assert not beside_log.with_name("sim.log").exists()


def test_crash_is_an_error_and_the_tests_after_it_are_skipped(sim, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, cocotb\n"
        "@cocotb.test\nasync def test_first(dut): pass\n"
        "@cocotb.test\nasync def test_crash(dut): os.abort()\n"
        "@cocotb.test\nasync def test_last(dut): pass\n"
    )
    cases = sim("--tests=mine.py").suites.iter("testcase")
    assert [[child.tag for child in case] for case in cases] == [[], ["error"], ["skipped"]]


@pytest.mark.parametrize("example", EACH)
def test_tests_that_did_not_run_are_skipped_and_a_failure_has_its_replay(sim, example):
    done = sim("", DESIGNS[example][1], example)
    (failure,) = done.suites.iter("failure")
    assert failure.text.endswith(done.text.rpartition("\nreplay: ")[2].strip())
    assert f"0 passed, 1 failed, {done.suites.get('skipped')} not run" in done.text
    (beside_log,) = Path("build").rglob("results.xml")
    assert ElementTree.parse(beside_log).getroot().attrib == done.suites.attrib


def test_command_line_that_is_not_understood_leaves_no_earlier_pass(sim):
    assert sim("--test=easy").code == 0
    with pytest.raises(SystemExit):
        sim("--no-such-option")
    assert not is_green(ElementTree.parse("out/junit.xml").getroot())


@pytest.mark.parametrize("output", ["--junit in.npz", "--coverage=./in.npz", "--junit=top.sv"])
def test_input_is_never_overwritten(output, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for name in ("in.npz", "top.sv"):
        Path(name).write_text("mine")
    assert main(["sim", "--sources=.", "--data=in.npz", *output.split()]) == 2
    assert "is an input" in capfd.readouterr().err
    assert {file.read_text() for file in tmp_path.iterdir()} == {"mine"}


# ---- Bounds ----


@pytest.mark.slow
@pytest.mark.parametrize("example", EACH)
def test_bounds_hold_at_the_printed_figures_and_fail_just_below(sim, example):
    text = sim("--test=latency", example=example).text
    latency = int(re.search(r"latency +(\d+) clocks", text)[1])
    alone, shared = map(float, re.findall(r"(\S+) clocks per vector", text))
    assert "Mb/s" not in text and alone > shared

    def run(options):  # --test and --data must not leave a bound unchecked
        return sim(f"--test=small {options}", example=example)

    assert run(f"--max-latency={latency} --max-clocks-per-vector={alone},{shared}").code == 0
    done = run(f"--max-latency={latency - 1}")
    assert f"latency: {latency} clocks, more than the bound of {latency - 1}" in done.text
    assert done.code == 1 and f"--max-latency={latency - 1}" in done.text
    for bounds in (alone - 0.01, f"{alone},{shared - 0.01}"):
        assert run(f"--max-clocks-per-vector={bounds}").code == 1


# ---- Coverage ----


@pytest.mark.slow
@pytest.mark.parametrize("example", ["own_detector", "own_wrapper"])
@pytest.mark.parametrize("broken", [False, True])
def test_coverage_is_of_the_users_files_and_adds_up_over_the_seeds(sim, example, broken):
    def measure(seeds):
        options = f"--sim=verilator --test=easy --coverage=out/lines.info --seed={seeds}"
        done = sim(options, DESIGNS[example][1] if broken else {}, example)
        counts = {}
        for part in Path("out/lines.info").read_text().split("SF:")[1:]:
            file = part.partition("\n")[0]
            counts |= {(file, int(n)): int(k) for n, k in re.findall(r"\nDA:(\d+),(\d+)", part)}
        hit = sum(map(bool, counts.values()))
        assert done.code == broken and f"% ({hit} of {len(counts)} lines)" in done.text
        return counts

    three, four, both = map(measure, ("3", "4", "3,4"))
    assert {Path(file).parent for file, _ in both} == {Path("my rtl").resolve()}
    assert sum(both.values()) == sum(three.values()) + sum(four.values()) > 0


@pytest.mark.slow
def test_line_that_never_ran_is_named_even_after_a_failed_assertion(sim):
    body = "always @(posedge clk) if (state == 9 && !rst) begin\n$display(1);\nend\n"
    body += "always @(posedge clk) if (!rst) assert (tag != 7);"
    done = sim("--sim=verilator --coverage=lines.info", {END: f"{body} {END}"})
    source = Path("my rtl/mmse_detector.sv").read_text().splitlines()
    trace = Path("lines.info").read_text()
    assert done.code == 1 and f"\nDA:{source.index('$display(1);') + 1},0\n" in trace
    assert re.search(rf"\nDA:{source.index('      match_y;') + 1},[1-9]", trace)


# ---- Refusals ----


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--data=none.npz", "none.npz"),
        ("--data=in.npz --nt=1", "in.npz has 2 users, and the build has NT=1"),
        ("--data=in.npz --nr=2", "in.npz has 3 antennas, and the build has NR=2"),
        ("--data=in.npz --unit=faults", "--data is for the detector bench"),
        ("--data=in.npz --vectors=5", "long run"),
        ("--n0=1", "--n0 describes a file: name it with --data"),
        ("--max-latency=nan", "--max-latency takes a positive number"),
        ("--max-latency=", "--max-latency takes a positive number"),
        ("--max-latency=9,9", "--max-latency has 2 bounds; the run prints 1"),
        ("--max-clocks-per-vector=9 --tests=in.npz", "the detector bench's own tests"),
        ("--coverage=lines.info", "coverage is counted on Verilator, and not on icarus"),
    ],
)
def test_option_that_could_not_act_is_refused(sim, options, words):
    record()
    done = sim(options)
    assert done.code == 2 and words in done.text and words in "".join(done.suites.itertext())
