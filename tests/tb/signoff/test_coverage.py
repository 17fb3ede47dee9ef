"""The bookkeeping of coverage; `make signoff` measures it."""

from collections import Counter

from igs_tb.design.sources import rtl_dir
from igs_tb.signoff.coverage import judge
from igs_tb.sim import lcov

COUNTS = Counter({("line", "a"): 3, ("line", "b[0]"): 0, ("line", "b0"): 0, ("toggle", "b[1]"): 0})


def test_point_is_hit_waived_or_missed():
    report = judge(COUNTS, [{"kind": "line", "points": ["b[*]", "a"], "reason": "why"}])
    assert report["line"] == {"total": 3, "hit": 1, "waived": 1}
    assert report["waived"] == {"why": ["b[0]"]}
    assert report["missed"] == ["line: b0", "toggle: under 99%"]
    assert report["untoggled"] == ["b[1]"]
    assert report["unused_waivers"] == ["a"]


def record(line, what, count, span="", instance="a", kind="line"):
    keys = {"f": "rtl/common/igs_burst.v", "l": line, "n": 3, "t": kind, "o": what, "h": instance}
    keys |= {"S": span} if span else {}
    return "C '" + "".join(f"\x01{key}\x02{value}" for key, value in keys.items()) + f"' {count}\n"


def test_lcov_trace_sums_instances_and_names_the_real_files(tmp_path):
    text = record(22, "block", 5, "22-23,25") + record(22, "block", 2, "22-23,25", "b")
    text += record(26, "if", 0, "26-27", kind="branch") + record(26, "else", 7, kind="branch")
    text += record(9, "valid:0->1", 1, kind="toggle")
    paths = {"rtl/common/igs_burst.v": rtl_dir() / "common" / "igs_burst.v"}
    trace = lcov.trace(lcov.points(text), paths)
    assert trace.splitlines() == [
        f"SF:{rtl_dir() / 'common' / 'igs_burst.v'}",
        *("BRDA:26,0,0,7", "BRDA:26,0,1,0"),
        *("DA:22,7", "DA:23,7", "DA:25,7", "DA:26,7", "DA:27,0", "LF:5", "LH:4", "end_of_record"),
    ]
