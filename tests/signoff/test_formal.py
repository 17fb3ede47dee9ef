"""The proofs and the exhaustive checks pass on the RTL, and fail on a copy with one fault."""

import shutil

import pytest

from igs.core import Core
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
    ("name", "core", "fault"),
    [
        ("gsmu", proofs.CORE, ("gsmu/igs_schedule.v", "(gap && !full", "(!full")),
        ("lcu", proofs.CORE, ("lcu/igs_lcu.v", ".llr_last(last_at_llr)", ".llr_last(last_at_s)")),
        (
            "channels",
            proofs.LANES_CORE,
            ("iscu/igs_iscu.v", "missing_id <= row_id + 1'b1", "missing_id <= row_id"),
        ),
    ],
    ids=["induction", "pdr", "lanes of H"],
)
def test_lemma_is_proved_and_fails_on_a_broken_design(name, core, fault, tmp_path):
    lemma = LEMMAS[name]
    proofs.prepare([lemma], tmp_path / "intact", core)
    assert proofs.prove(lemma, tmp_path / "intact") > 0
    proofs.prepare([lemma], tmp_path / "proof", core, broken(tmp_path, *fault))
    with pytest.raises(CheckError, match="failed assertion"):
        proofs.prove(lemma, tmp_path / "proof")


def test_ingress_that_admits_too_many_channels_fails_its_proof(tmp_path):
    lemma = LEMMAS["ingress"]
    rtl = broken(tmp_path, "pu/igs_pu.v", "? ADMITTED :", "? ADMITTED + 1 :")
    proofs.prepare([lemma], tmp_path / "proof", proofs.FEW_SLOTS_CORE, rtl)
    with pytest.raises(CheckError, match=r"failed assertion .*no_slot_is_shared"):
        proofs.prove(lemma, tmp_path / "proof")


# So many more lanes of y than of H that new rows would overtake the last reads of old ones.
LINGERING = Core(nr=16, nt=2, y_lanes=16, h_lanes=4)


def test_ingress_keeps_a_bank_until_its_last_row_is_read(tmp_path):
    proofs.prepare([LEMMAS["ingress"]], tmp_path / "proof", LINGERING)
    assert proofs.prove(LEMMAS["ingress"], tmp_path / "proof") > 0


def test_ingress_that_frees_a_bank_at_once_fails_its_proof(tmp_path):
    rtl = broken(tmp_path, "pu/igs_ingress.v", "if (LINGER > 0)", "if (LINGER > 9)")
    proofs.prepare([LEMMAS["ingress"]], tmp_path / "proof", LINGERING, rtl)
    with pytest.raises(CheckError, match=r"failed assertion .*no_row_is_overwritten"):
        proofs.prove(LEMMAS["ingress"], tmp_path / "proof")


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
