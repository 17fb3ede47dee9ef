"""igs formal: the proofs of tb/formal, and the arithmetic for every input."""

import argparse
import json
from functools import partial
from pathlib import Path

from igs_cli.reports.document import REPORTS, write
from igs_tb.folders import claimed
from igs_tb.formal import arithmetic, proofs
from igs_tb.parallel import run_checks
from igs_tb.sources import rtl_dir

WORK = Path("build", "formal")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="leave out the slow run of the covers")


def run(args: argparse.Namespace) -> None:
    prove(args.quick)


def prove(quick: bool) -> str:
    """Write formal.json and return its summary."""
    with claimed(WORK) as work:
        return _prove(quick, work)


def _prove(quick: bool, work: Path) -> str:
    report = REPORTS / "formal.json"
    report.unlink(missing_ok=True)  # a run that fails must not leave an old pass behind
    lemmas = [*([] if quick else [proofs.COVERS]), *proofs.LEMMAS]
    proofs.prepare(lemmas, work)
    counts = run_checks(
        {f"{lemma.name}: {lemma.method}": partial(proofs.prove, lemma, work) for lemma in lemmas}
    )
    found = {lemma.name: count for lemma, count in zip(lemmas, counts, strict=True)}

    real = arithmetic.instances(rtl_dir())
    cases, inputs = arithmetic.count_through(real)
    narrowings = arithmetic.prove_narrowing(real, work / "arithmetic")

    proved = sum(found[lemma.name] for lemma in proofs.LEMMAS)
    covers = "covers not run" if quick else f"{found[proofs.COVERS.name]} covers reached"
    summary = (
        f"{proved} assertions proved in {len(proofs.LEMMAS)} lemmas, {covers}; {inputs:,} inputs "
        f"counted through {cases} arithmetic modules, and {narrowings} proved at their real widths"
    )
    write(report, json.dumps({"summary": summary, "lemmas": found}, indent=1))
    print(summary)
    return summary
