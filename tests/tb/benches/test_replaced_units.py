"""A unit of a user's own: its bench holds it to the links, and only prints its other timing."""

import re
import shutil

import pytest

from igs.core import Core
from igs_cli.main import main
from igs_tb.design import front_end
from igs_tb.design.sources import Design, checkout, rtl_dir
from igs_tb.sim.outcome import BenchError
from igs_tb.sim.runner import Run

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="apt install iverilog")
EXAMPLE = checkout() / "examples" / "own_lcu"


@pytest.fixture
def sim(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(*options):
        code = main(["sim", "--nr=16", "--nt=2", "--sim=icarus", *options])
        return code, "".join(capfd.readouterr())

    return run


def registered(folder, unit, outputs):
    """Write a unit that has one more register on these outputs, and inner wires named like them."""
    text = (rtl_dir() / unit / f"igs_{unit}.v").read_text()
    header, body = re.split(r"(?m)(?<=^\);)", text, maxsplit=1)
    ports = front_end.read(Design(f"igs_{unit}", {})).ports
    names = [name for name, way in ports.items() if way == "output" and re.match(outputs, name)]
    for name in names:
        port = re.search(rf"output +(wire|reg) *(\[[^]]*\])? *{name}\b", header)
        kind, bits = port.groups("")
        header = header.replace(port[0], f"output reg {bits} {name}")
        body = re.sub(rf"(?<![.\w]){name}\b", f"{name}_early", body)
        reset = " && !rst" if name.endswith("valid") else ""
        register = f"always @(posedge clk) {name} <= {name}_early{reset};"
        body = f"{kind} {bits} {name}_early;\n{register}{body}"
    assert names
    folder.mkdir(exist_ok=True)
    (folder / f"igs_{unit}.v").write_text(f"{header}\n{body}")
    return folder


@pytest.mark.parametrize(
    ("unit", "outputs", "test"),
    [
        ("pu", "gram|vector|frame", "latency"),
        ("iscu", "row|guess", "realistic/idles=none"),
        ("gsmu", "lookup|estimate", "ring"),
        ("scu", "limit", "realistic/idles=none"),
        ("dsu", "lookup|estimate|mu|rho|noiseless", "same_time"),
    ],
)
@pytest.mark.slow
def test_unit_with_one_more_register_passes(sim, tmp_path, unit, outputs, test):
    rtl = registered(tmp_path / "mine", unit, outputs)
    code, text = sim(f"--unit={unit}", f"--rtl={rtl}", f"--test={test}")
    assert code == 0 and "(ours, with these constants:" in text, text


SLICE = """
  reg [152:0] held;
  reg full;
  wire [127:0] data;
  wire [15:0] status;
  wire [7:0] id;
  wire offered, ends;
  wire room = !full || m_axis_llr_tready;
  assign {m_axis_llr_tlast, m_axis_llr_tid, m_axis_llr_tuser, m_axis_llr_tdata} = held;
  assign m_axis_llr_tvalid = full;
  always @(posedge clk) begin
    if (room) {full, held} <= {offered, ends, id, status, data};
    if (rst) full <= 0;
  end
"""


def test_lcu_with_a_register_slice_on_its_port_passes(sim, tmp_path):
    text = (rtl_dir() / "lcu" / "igs_lcu.v").read_text()
    inner = {"valid": "offered", "ready": "room", "last": "ends", "data": "data"}
    inner |= {"user": "status", "id": "id"}
    text = re.sub(r"\(m_axis_llr_t(\w+)\)", lambda port: f"({inner[port[1]]})", text)
    (tmp_path / "igs_lcu.v").write_text(text.replace("  igs_egress #", f"{SLICE}  igs_egress #"))
    code, text = sim("--unit=lcu", "--sources=igs_lcu.v", "--test=realistic")
    assert code == 0 and "11 clocks (ours, with these constants: 10)" in text, text


def test_register_that_breaks_a_link_fails(sim, tmp_path):
    rtl = registered(tmp_path / "mine", "gsmu", "estimate")
    code, text = sim("--unit=gsmu", f"--rtl={rtl}")
    assert code == 1 and "an estimate takes" in text, text


@pytest.mark.slow
def test_papers_latency_is_asserted_for_our_own_sources_only(sim, tmp_path):
    rtl = shutil.copytree(rtl_dir(), tmp_path / "rtl")
    registered(rtl / "gsmu", "gsmu", "lookup|estimate")
    code, text = sim("--nr=128", "--nt=8", f"--rtl={rtl}", "--test=latency")
    assert code == 0 and "K = 1  203 clocks" in text, text
    with pytest.raises(BenchError, match=r"latency is \{1: 203.*not \{1: 202"):
        Run("detector", Core(), "icarus", test="latency", rtl=rtl)()


@pytest.mark.parametrize("options", ["--unit=lcu --test=idles=none", "--test=stalls=heavy"])
def test_example_lcu_is_close_to_the_model(sim, options):
    code, text = sim(*options.split(), f"--rtl={EXAMPLE}", "--tolerance=1")
    assert code == 0, text
    assert 0 < float(re.search(r"against the bit-true model +(\S+) %", text)[1]) < 1


def test_lcu_that_inverts_only_small_qpsk_llrs_fails_its_bench(sim, tmp_path):
    text, sign = (EXAMPLE / "igs_lcu.v").read_text(), "!= (LLR_NEGATE != 0)"
    (tmp_path / "igs_lcu.v").write_text(text.replace(sign, "!= (depth == 1 && size <= 6)"))
    code, text = sim("--unit=lcu", "--nr=128", "--sources=igs_lcu.v", "--tolerance=1")
    assert code == 1 and re.search(r"of QPSK: expected .* a decoder loses", text), text


def test_lcu_is_judged_by_what_it_declares(sim, tmp_path):
    text, sign = (EXAMPLE / "igs_lcu.v").read_text(), "!= (LLR_NEGATE != 0)"
    (tmp_path / "igs_lcu.v").write_text(text.replace(sign, "!= (depth == 4)"))
    options = "--unit=lcu", "--sources=igs_lcu.v", "--tolerance=1", "--test=realistic/idles=none"
    assert sim(*options)[0] == 1
    code, text = sim(*options, "--qam=4,16,64")
    assert code == 0 and re.search("not checked, as declared +256-QAM", text), text
    assert sim(*options, "--qam=4,16,64", "--demapper=piecewise")[0] == 1


def test_tolerance_is_refused_by_a_bench_that_has_no_llrs(sim):
    code, text = sim("--unit=scu", "--tolerance=1")
    assert code == 2 and "a tolerance is for the detector, faults or lcu bench" in text, text


def test_example_lcu_is_not_bit_true(sim):
    code, text = sim(f"--rtl={EXAMPLE}")
    assert code == 1 and "give a tolerance" in text and "first wrong unit: LCU" in text, text


def test_sources_that_would_not_be_built_are_refused(sim, tmp_path):
    (tmp_path / "mine.sv").write_text("module my_lcu; endmodule")
    code, text = sim("--unit=lcu", "--sources=mine.sv")
    assert code == 2 and "replace no module of the core" in text
    code, text = sim(f"--sources={rtl_dir() / 'dsu' / 'igs_dsu.v'}")
    assert code == 2 and "replace the DSU, which this bench and preset leave out" in text


def test_module_that_a_copy_has_twice_fails(sim, tmp_path, simulator):
    rtl = shutil.copytree(rtl_dir(), tmp_path / "rtl")
    shutil.copy(EXAMPLE / "igs_lcu.v", rtl / "my_lcu.sv")
    code, text = sim("--unit=lcu", f"--rtl={rtl}", f"--sim={simulator}")
    assert code == 1 and re.search("Duplicate declaration|already (been )?declared", text), text
