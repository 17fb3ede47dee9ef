"""Designs that are right on easy input only, or have less than the core: each gets its verdict.

All are one copy of examples/own_detector, in which a plusarg chooses what is different.
"""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from igs_tb.design.sources import checkout

EXAMPLE = checkout() / "examples" / "own_detector" / "mmse_detector.sv"
STATE = "  int state, beat, user;\n"
EDITS = {
    STATE: STATE
    + """
  string fault = "";
  int kept, idle, stalled, since_reset;
  real energy[0:N-1], strongest;
  initial if ($value$plusargs("fault=%s", fault)) $display("with %s", fault);

  task automatic drop_columns;
    strongest = 0;
    for (int c = 0; c < N; c++) begin
      energy[c] = 0;
      for (int r = 0; r < NR; r++) energy[c] += h_re[r*N+c] ** 2 + h_im[r*N+c] ** 2;
      if (c < NT && energy[c] > strongest) strongest = energy[c];
    end
    for (int c = 0; c < N; c++)
      if (c < NT ? fault == "weak_user" && energy[c] < strongest / 15.85
                 : fault == "loud_q" && energy[c] > strongest * 1000) begin
        present[c] = 0;
        for (int r = 0; r < NR; r++) begin h_re[r*N+c] = 0; h_im[r*N+c] = 0; end
      end
  endtask
""",
    "        form_w;\n": "        drop_columns; form_w; kept = 0;\n",
    "pivot = w_re[k*N+k];": """pivot = w_re[k*N+k];
      if (fault == "pivot" && pivot < 0.03 * energy[k]) pivot = 0.03 * energy[k];""",
    "sample = limited(part, -16384, 16383) / one;": """sample = limited(part, -16384, 16383) / one;
    if (fault == "coarse_h" && one == 1024) sample = $floor(sample * 64 + 0.5) / 64;""",
    "      match_y;\n": """      kept++; since_reset++;
      if (fault == "after_32" && kept > 32 || fault == "after_1024" && kept > 1024)
        w_re[0] = 0.9 * w_re[0];
      if (fault == "after_4096" && since_reset > 4096) y_re[0] = 0;
      match_y;
""",
    "    if (rst) begin\n": """    idle = s_axis_y_tvalid || state != TAKE_Y ? 0 : idle + 1;
    if (fault == "idle_128" && idle == 128 || fault == "idle_4096" && idle == 4096) has_channel = 0;
    stalled = m_axis_llr_tvalid && !m_axis_llr_tready ? stalled + 1 : 0;
    if (fault == "stall_1024" && stalled == 1024) state <= TAKE_Y;
    if (rst) begin
      since_reset = 0;
""",
    "      has_channel = 0;\n      beat = 0;\n": """      has_channel = 0;
      if (fault != "keeps_beat" || $time < 50) beat = 0;
""",
    "real level, distance,": "real sum_0, sum_1, d, level, distance,",
    "    llr = sinr * (nearest_0 - nearest_1);\n": """    llr = sinr * (nearest_0 - nearest_1);
    d = $sqrt(1.5 / ((1 << 2 * depth) - 1));
    if (fault == "log_map") begin
      sum_0 = 0; sum_1 = 0;
      for (int label = 0; label < 1 << depth; label++) begin
        level = 0;
        for (int i = depth - 1; i >= 0; i--)
          level = (label[i] ? -1.0 : 1.0) * ((1 << depth - 1 - i) - level);
        distance = (x - level * d) * (x - level * d);
        if (label[b]) sum_1 += $exp(sinr * (nearest_1 - distance));
        else sum_0 += $exp(sinr * (nearest_0 - distance));
      end
      llr += $ln(sum_1 / sum_0);
    end
    if (fault == "piecewise") begin
      level = x;
      for (int k = 1; k <= b; k++) level = (1 << depth - k) * d - (level < 0 ? -level : level);
      llr = -4 * d * sinr * level;
    end
    if (fault == "no_256" && depth == 4) llr = 0;
""",
    "-LARGEST, LARGEST);": """-LARGEST - (fault == "minus_512" ? 1 : 0),
        LARGEST + (fault == "plus_512" ? 1 : 0));""",
    "    m_axis_llr_tdata <= llrs;": """    if (fault == "no_flags") status[8] = 0;
    if (fault == "reserved") status[13] = since_reset == 9;
    if (fault == "counts") status[0] = since_reset == 9;
    if (fault == "flickers") status[8] |= since_reset == 9 && user == 1;
    m_axis_llr_tdata <= llrs;""",
}
HARD = "hard_channels.* failed: the design fails at {}, and held at (?s:.*)--limits {}".format
# What is different, the options, the words of the failure, and the options with which it passes.
CASES = [
    ("pivot", "", HARD("correlation 0.99", "correlation=0.98"), "--limits=correlation=0.98"),
    ("weak_user", "", HARD("spread 15 dB", "spread=10"), "--limits=spread=10"),
    ("loud_q", "--set=INTERFERERS=1", HARD("inr [23][05] dB", "inr=[23]"), "--limits=inr=20"),
    ("coarse_h", "", "the design fails at (?s:.*)map: spread +FAILS", None),
    ("after_32", "", "failed", None),
    ("after_1024", "", "long_run_on_one_channel failed", None),
    ("idle_128", "", "contract.* failed: (?s:.*)no_channel 1", None),
    ("idle_4096", "", "contract.* failed: (?s:.*)no_channel 1", None),
    ("stall_1024", "", "contract.* failed: .*withdrew a beat", None),
    ("keeps_beat", "", "contract.* failed: (?s:.*)and then a reset", None),
    ("after_4096", "", "many_channels failed: after 4032 vectors", "--vectors=4096"),
    ("minus_512", "--tolerance=99", "must be within ±511.* actual -512", None),
    ("plus_512", "--tolerance=99", "must be within ±511.* actual 512", None),
    ("reserved", "--tolerance=99 --no-flags", "tuser: expected", None),
    ("counts", "--tolerance=99 --no-flags", "tuser: expected", None),
    ("flickers", "--tolerance=99 --no-flags", "user 1, m_axis_llr_tuser: expected", None),
    ("log_map", "", "failed", "--demapper=log-map"),
    ("log_map", "--demapper=piecewise", "failed", None),
    ("piecewise", "", "failed", "--demapper=piecewise"),
    ("piecewise", "--demapper=log-map", "failed", None),
    ("none", "--demapper=log-map", "failed", None),
    ("no_256", "", "256-QAM", "--qam=4,16,64"),
    ("no_flags", "", "contract.* failed: (?s:.*)clipped", "--no-flags"),
]


@pytest.fixture
def sim(sim_edited):
    def run(fault, *options):
        own = "--top=mmse_detector", "--sim=verilator", f"--plusarg=fault={fault}"
        return sim_edited([EXAMPLE], EDITS, *own, *options)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("size", ["--nr=4 --nt=2", "--nr=16 --nt=4"])
@pytest.mark.parametrize(("fault", "options", "words", "declared"), CASES)
def test_design_fails_by_its_cause_and_passes_once_it_is_declared(
    sim, size, fault, options, words, declared
):
    code, text = sim(fault, *size.split(), *options.split())
    assert code == 1 and re.search(words, text), text
    if declared:
        code, text = sim(fault, *size.split(), *options.split(), declared)
        assert code == 0, text


def test_run_says_what_it_left_unchecked_and_ends_with_the_map(sim):
    declared = "--qam=4", "--qam=16", "--no-flags", "--limits=spread=10,backoff=20"
    code, text = sim("weak_user", *declared, "--test=hard", "--test=latency")
    assert code == 0 and "2 passed" in text and "8 clocks per vector\n" in text, text
    assert "64-QAM; 256-QAM; the flags saturated and not_converged; beyond spread 10 dB\n" in text
    rows = re.findall(r"map: (\w+) +holds at (.*): LLR error 0\.\d+ %", text)
    assert rows == [("correlation", "0.995"), ("spread", "10 dB"), ("backoff", "20 dB")]


@pytest.mark.slow
def test_keep_going_lists_each_failure_with_a_replay_that_has_the_declarations(sim):
    tests = "--test=hard", "--test=contract", "--test=latency", "--test=on_one_channel"
    code, text = sim("no_flags", *tests, "--keep-going", "--demapper=piecewise", "--qam=4,64")
    failed = re.findall(r"test_(\w+?)_\w+ failed: ", text)
    assert code == 1 and failed == ["hard", "whole", "latency", "long"], text
    assert "0 passed, 4 failed, 0 not run" in text
    log = Path(re.search(r"Log: (.*)", text)[1]).read_text()
    assert len(re.findall(r"running \S+ \(", log)) == 4
    replay = shlex.split(re.findall(r"replay: (.*)", text)[2])
    again = subprocess.run(replay, capture_output=True, text=True, timeout=300)
    assert again.stderr.splitlines()[0].partition(": test_")[2] in text


def test_name_that_matches_no_test_is_not_dropped(sim):
    code, text = sim("none", "--test=small", "--test=no_such")
    assert code == 1 and "no test ran with no_such in its name" in text, text


@pytest.mark.slow
def test_marker_stands_at_the_worst_llr(sim):
    code, text = sim("no_256", "--test=easy", "--waves", "--sim=verilator")
    vector, user = map(int, re.search(r"failed: (?s:.*?)vector (\d+), user (\d)", text).groups())
    view = Path(re.search(r"gtkwave (.*)", text)[1])
    marker = int(re.search(r"(?m)^\*\S+ (\d+)", view.read_text())[1])
    waves = view.with_name("waves.vcd").read_text()
    codes = [re.search(rf"(\S+) m_axis_llr_t{name}\b", waves)[1] for name in ("valid", "ready")]
    clock = re.search(r"(\S+) clk\b", waves)[1]
    beats, values, time = [], {}, 0
    for line in waves.partition("$enddefinitions")[2].splitlines():
        if line.startswith("#"):
            time, before = int(line[1:]), dict(values)
        elif line[:1] in ("0", "1"):
            values[line[1:]] = line[0]
            if line == f"1{clock}" and all(before.get(wire) == "1" for wire in codes):
                beats.append(time)
    assert code == 1 and marker == beats[2 * vector + user] - 5000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--limits=snr=3", "the limits are correlation, spread, inr, backoff"),
        ("--limits=spread", "--limits takes NAME=NUMBER"),
        ("--limits=spread=3 --limits=spread=4", "names spread twice"),
        ("--qam=4,8", "some of 4, 16, 64 and 256"),
        ("--qam=QPSK", "--qam takes numbers of points"),
        ("--vectors=0", "at least 1 vector"),
    ],
)
def test_declaration_that_makes_no_sense_is_refused(sim, options, words):
    code, text = sim("none", *options.split())
    assert code == 2 and words in text, text


SLOW_TEST = """
from igs_tb.benches import long_runs
from igs_tb.benches.black_box import test_long_run_on_one_channel, test_long_run_of_many_channels

long_runs.MOST_CLOCKS = 1000
"""


def test_long_runs_of_a_slow_design_are_cut_short_and_say_so(sim):
    Path("slow.py").write_text(SLOW_TEST)
    code, text = sim("after_4096", "--tests=slow.py")
    assert code == 0 and len(re.findall(r"(1100|5000) vectors .* NOT REACHED", text)) == 2, text


COUNTING_TEST = """
import gc, sys
import cocotb
from igs_tb.benches import black_box, long_runs

@cocotb.test
async def test_long_runs(dut):
    bench, blocks = black_box.BlackBox(dut), []
    await bench.reset()
    for _ in range(2):
        await long_runs.no_reset(bench, bench.ports, bench.claims)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    bench.note("blocks gained", blocks[1] - blocks[0])
    await bench.finish()
"""


@pytest.mark.slow
def test_long_run_keeps_nothing_of_its_5000_vectors(sim):
    Path("counting.py").write_text(COUNTING_TEST)
    code, text = sim("none", "--tests=counting.py")
    assert code == 0 and int(re.search(r"blocks gained +(\S+)", text)[1]) < 500, text
