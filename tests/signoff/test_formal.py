"""The proofs and the exhaustive checks pass on the RTL, and fail on a copy with one fault."""

import shutil

import pytest

from igs.errors import CheckError
from igs_tb.design.sources import rtl_dir
from igs_tb.signoff.formal import arithmetic, proofs

pytestmark = pytest.mark.slow  # Yosys alone takes a minute to start from a cold cache

LEMMAS = {lemma.name: lemma for lemma in proofs.LEMMAS}


def broken(folder, file, old, new):
    rtl = shutil.copytree(rtl_dir(), folder / "broken")
    text = (rtl / file).read_text()
    assert text.count(old) == 1
    (rtl / file).write_text(text.replace(old, new))
    return rtl


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("gsmu", ("gsmu/igs_schedule.v", "(gap && !full", "(!full")),
        ("lcu", ("lcu/igs_lcu.v", ".llr_last(last_at_llr)", ".llr_last(last_at_s)")),
    ],
    ids=["induction", "pdr"],
)
def test_lemma_is_proved_and_fails_on_a_broken_design(name, fault, tmp_path):
    lemma = LEMMAS[name]
    proofs.prepare([lemma], tmp_path / "intact")
    assert proofs.prove(lemma, tmp_path / "intact") > 0
    proofs.prepare([lemma], tmp_path / "proof", rtl=broken(tmp_path, *fault))
    with pytest.raises(CheckError, match="failed assertion"):
        proofs.prove(lemma, tmp_path / "proof")


@pytest.mark.parametrize(
    ("old", "new", "assertion"),
    [
        ("slots_used <= 1;", "slots_used <= 0;", "counts_the_slots"),
        ("room = !slots_used[SLOT_BITS]", "room = 1'b1", "admits_no_more_than_the_slots"),
        ("room = !slots_used[SLOT_BITS]", "room = slots_used < 7", "gives_every_slot_back"),
        ("parity != last_parity", "parity && !last_parity", "counts_the_slots"),
        ("passes = m_ready && room", "passes = m_ready", "loses_no_beat"),
        ("= waiting ? waiting_beat", "= !s_valid ? waiting_beat", "passes_each_beat_in_order"),
    ],
    ids=["slot too many", "never full", "slot too few", "slot kept", "beat lost", "beat overtaken"],
)
def test_broken_slot_gate_fails_its_proof(old, new, assertion, tmp_path):
    rtl = broken(tmp_path, "common/igs_slot_gate.v", old, new)
    proofs.prepare_gate(5, tmp_path / "proof", rtl)
    with pytest.raises(CheckError, match=f"failed assertion .*{assertion}"):
        proofs.prove(proofs.GATE, tmp_path / "proof")


def test_slot_gate_is_proved(tmp_path):
    proofs.prepare_gate(5, tmp_path)
    assert proofs.prove(proofs.GATE, tmp_path) > 0


def test_rounding_reciprocal_and_compression_equal_the_model_for_every_input():
    real = arithmetic.instances(rtl_dir())
    assert sum(case.module == "igs_reciprocal" for case in real) == 2
    _, inputs = arithmetic.count_through(real)
    assert inputs > 2**arithmetic.WIDEST


def test_rounder_that_truncates_fails_both_checks(tmp_path):
    rtl = broken(tmp_path, "common/igs_round.v", "HALF_ADDED == 0 && padded[PAD+SHIFT-1]", "1'b0")
    with pytest.raises(CheckError, match="expected"):
        arithmetic.count_through([], rtl)
    wide = arithmetic.Case("igs_round", in_bits=40, out_bits=15, shift=17)
    with pytest.raises(CheckError, match="failed assertion"):
        arithmetic.prove_narrowing([wide], tmp_path / "proof", rtl)
