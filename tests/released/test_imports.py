"""Every released module of igs_tb, and each of igs that has moved, keeps its path and its names.

names.txt has a line for each module: its path, then the names that a release defined in it,
other than those of cocotb tests.
"""

import pickle
import subprocess
import sys
from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from igs_tb.sim import harness, runner
from igs_tb.traffic.packing import Beats

LINES = [line.split() for line in Path(__file__).with_name("names.txt").read_text().splitlines()]


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)


def test_every_released_name_is_there():
    modules = {path: (import_module(path), names) for path, *names in LINES}
    lost = [f"{p}.{n}" for p, (m, names) in modules.items() for n in names if not hasattr(m, n)]
    assert not lost
    for module, _ in modules.values():  # loaded once, under its present name
        assert module is import_module(module.__spec__.name)
        assert Path(module.__file__).as_posix().count(module.__name__.replace(".", "/"))


def test_each_form_of_import_works_in_a_new_process():
    code = """
import igs_tb.formal.proofs
from igs_tb import runner
from igs_tb.mutation import mutants
from igs_tb.top import Ports
print(igs_tb.formal.proofs.__name__, runner.__name__, mutants.__name__, Ports.__module__)
"""
    assert python("-W", "error::ImportWarning", "-c", code).stdout.split() == [
        "igs_tb.signoff.formal.proofs",
        "igs_tb.sim.runner",
        "igs_tb.signoff.mutation.mutants",
        "igs_tb.env.ports",
    ]


def test_moved_module_of_the_model_needs_no_import_of_its_own():
    code = "import igs; print(igs.advice.Findings.__module__, hasattr(igs, 'nothing'))"
    assert python("-c", code).stdout.split() == ["igs.checks.advice", "False"]


def test_old_name_runs_as_a_program():
    done = python("-m", "igs_tb.hosted", '["no_such_simulator", {}, null]')
    assert "'no_such_simulator' is not in supported list" in done.stderr


def test_patch_through_an_old_path_holds(monkeypatch):
    monkeypatch.setattr("igs_tb.runner.TIMEOUT_SECONDS", 7)
    assert runner.TIMEOUT_SECONDS == 7


def test_entry_point_and_pickles_of_an_older_installation_load():
    assert EntryPoint("rtl", "igs_tb.harness:detect", "igs.engines").load() is harness.detect
    assert pickle.loads(b"cigs_tb.ports\nBeats\n.") is Beats


@pytest.mark.parametrize("path", ["igs_tb.nothing", "igs_tb.formal.nothing", "igs_tb.top.nothing"])
def test_name_that_never_was_is_not_found(path):
    with pytest.raises(ModuleNotFoundError, match=path):
        import_module(path)
