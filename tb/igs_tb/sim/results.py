"""What a finished simulation showed, from cocotb's results file and the simulator's log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from igs_tb.env.setup import STARTED
from igs_tb.sim.junit import Case, Status
from igs_tb.sim.simulators import STAGED
from igs_tb.sim.start_up import Checks

RESULTS, LOG = "results.xml", "sim.log"
RUNNING = re.compile(r"cocotb\.regression .*\brunning \S*?\.(\w+(?:/.*)?) \((\d+)/(\d+)\)")
NOT_RUN = "not run, as an earlier test failed"
TAIL = 12  # lines of the log that stand in for a cause

# How each simulator reports $error, $fatal and a failed assertion. Most of them then carry on.
_COMPLAINT = re.compile(
    r"\b(?:ERROR|FATAL): .*:\d+: .*(?:\s+Time: (?P<ps>\d+))?"  # Icarus
    r"|(?:\[(?P<verilator_ps>\d+)\] )?%(?:Error|Fatal): .*"  # Verilator
    r"|\bigs_\w+\.v: assertion failed .*"  # the core itself, as Verilog-2005 has no $error
    r"|^.*:@(?P<ghdl>\d+[fpnum]s):\([a-z ]+ (?:error|failure)\).*"  # GHDL
    r"|(?<=:error: ).* at \S+\.(?i:vhdl?):\d+"  # its checks of ranges
    r"|%Warning: .* \$readmem file not found"  # which Icarus counts as an error too
    r"|\*\* (?:Error|Fatal)\b.*"  # Questa
    r"|\bxmsim: \*[EF],.*"  # Xcelium
    r'|^(?:Error|Fatal): ".*|^".*: started at \S+ failed at .*',  # VCS
    re.MULTILINE,
)
_PLACE = re.compile(r"(?:ERROR|%Error|%Fatal): (?:\./)?(.*?):(\d+): ")  # of one that was not fatal
_PS = {"f": 1e-3, "p": 1, "n": 1e3, "u": 1e6, "m": 1e9}
_HDL_FILE = re.compile(
    r"(?i)\.(?:s?vh?|vhdl?)\b"
)  # a simulator's complaint about itself names none
# What a check raises in a test. Any other exception is a failure of the bench or its simulator.
_VERDICTS = ("AssertionError", "CheckError", "VerdictError", "SimTimeoutError")


@dataclass
class Findings:
    """A run passes if it has no `cause`."""

    passed: list[str] = field(default_factory=list)
    failed: str = ""  # the test at which the run stopped
    not_run: list[str] = field(default_factory=list)  # the tests after that one
    skipped: list[str] = field(default_factory=list)  # as their author marked them
    seconds: dict[str, float] = field(default_factory=dict)  # that each took, if cocotb says
    cause: str = ""
    ps: int | None = None  # the time of the failure
    kind: str = ""  # of the exception that failed the test
    verdict: bool = False  # the cause is a check's own, and no failure of a tool
    empty: bool = False  # the only cause is that no test ran


def log_of(folder: Path) -> str:
    """The simulator's log, without the path to the run's copy of the sources."""
    path = rf"(?:{re.escape(str(folder.resolve()))}/)?{re.escape(STAGED)}/(?:\./)?"
    return re.sub(path, "", (folder / LOG).read_text(encoding="utf-8"))


def read(folder: Path, code: int, checks: Checks | None = None) -> Findings:
    """Needs every sign of a pass: a test that passed, none that failed, no complaint, exit 0.

    Those of the design's `checks` that are of its registers may fire before the first reset.
    """
    log = log_of(folder)
    try:
        cases = list(ElementTree.parse(folder / RESULTS).iter("testcase"))
    except (FileNotFoundError, ElementTree.ParseError):
        cases = []
    complaints, started = _COMPLAINT.finditer(log), log.find(STARTED)
    # If a test failed before that reset, its own cause says more.
    if checks and (started >= 0 or _from_cases(cases).kind not in ("", "SimFailure")):
        end = started if started >= 0 else len(log)
        complaints = (c for c in complaints if c.start() > end or not _of_registers(c[0], checks))
    complaint = next(complaints, None)
    if complaint or (code and not cases):
        found = cut_short(log[: complaint.start()] if complaint else log)
        if cases:  # a simulator that went on knows the names
            known = {*found.passed, found.failed}
            found.not_run = [c.attrib["name"] for c in cases if c.attrib["name"] not in known]
        if complaint:
            found.cause = f"the design reports {complaint[0].splitlines()[0]}"
            found.verdict = bool(_HDL_FILE.search(complaint[0]))
            if time := complaint["ps"] or complaint["verilator_ps"]:
                found.ps = int(time)
            elif time := complaint["ghdl"]:
                found.ps = round(int(time[:-2]) * _PS[time[-2]])
            return found
    else:
        found = _from_cases(cases)
    if not found.cause and (code or not found.passed):
        cause = f"the simulator ended with code {code}" if code else "no test ran"
        tail = log.splitlines()[-TAIL:]
        if "No tests were discovered" in log:
            cause, tail = "no test ran: the file has no function marked @cocotb.test", []
        found.cause, found.empty = "\n".join([cause, *tail]), not code
    return found


def _of_registers(complaint: str, checks: Checks) -> bool:
    place = _PLACE.search(complaint)
    return bool(place and checks.is_of_registers(place[1], int(place[2])))


def cut_short(log: str, cause: str = "") -> Findings:
    """Of a run that ended within the last test that this log shows."""
    started = RUNNING.findall(log)
    found = Findings([name for name, _, _ in started[:-1]], cause=cause)
    if started:
        found.failed, number, total = started[-1]
        found.not_run = [f"test {n + 1} of {total}" for n in range(int(number), int(total))]
    return found


def _from_cases(cases: list[ElementTree.Element]) -> Findings:
    """cocotb lists as failed the tests that it leaves out after a failure."""
    names = [case.attrib["name"] for case in cases]
    found = Findings(seconds={case.attrib["name"]: float(case.get("time", 0)) for case in cases})
    for index, case in enumerate(cases):
        for failure in (*case.iter("failure"), *case.iter("error")):
            found.failed, found.not_run = names[index], names[index + 1 :]
            trace = "\n".join((failure.text or "no cause given").strip().splitlines()[-TAIL:])
            found.cause, found.kind = failure.get("message") or trace, failure.get("type", "")
            found.verdict = found.kind in _VERDICTS
            if found.kind == "SimFailure":
                found.cause = "the simulation ended before the test did: is there a $finish?"
            times = {item.get("name"): item.get("value", "") for item in case.iter("property")}
            if stop := times.get("sim_time_stop"):
                found.ps = round(1000 * float(stop))
            return found
        (found.passed if case.find("skipped") is None else found.skipped).append(names[index])
    return found


def cases_of(runs: Sequence[Findings], failures: Sequence[Findings]) -> list[Case]:
    """Each test of a run's simulations, once. A failure outside any test is a case of its own."""
    cases = [Case(name, seconds=run.seconds.get(name, 0)) for run in runs for name in run.passed]
    for found in failures:
        status = Status.FAILURE if found.verdict else Status.ERROR
        name = found.failed or "simulation"
        cases.append(Case(name, status, found.cause, found.seconds.get(name, 0)))
    marked = dict.fromkeys(name for run in runs for name in run.skipped)
    cases += [Case(name, Status.SKIPPED, "marked to be skipped") for name in marked]
    return cases + [Case(name, Status.SKIPPED, NOT_RUN) for name in runs[-1].not_run]
