"""Map a design: raise each condition of igs_tb.traffic.hard until it fails or is at its limit."""

from functools import partial
from itertools import groupby

from igs_tb.env.bench import Bench
from igs_tb.env.checks import check
from igs_tb.env.ports import Ports
from igs_tb.traffic import hard, judge
from igs_tb.traffic.hard import Step


async def map_design(bench: Bench, ports: Ports) -> None:
    """Note a row for each condition. Fails with the limits that would declare the design."""
    if ports.tolerance:
        ports.tolerance.checks = hard.CHECKS
    ends: list[tuple[Step, Step | None]] = []  # each step that failed, and the one before it
    faults: list[str] = []
    every = hard.steps(bench.core, bench.rng, ports.claims)
    for condition, steps in groupby(every, lambda step: step.condition):
        held = None
        for step in steps:
            # A wrong word or an unknown one ends the test at once.
            ports.llr.monitor.explain = partial(_explained, ports, [*ends, (step, held)])
            ports.send(step.batch)
            await bench.drain()
            verdict = ports.tolerance.settle() if ports.tolerance else judge.Verdict()
            error = f"LLR error {verdict.error:.2g} %, worst loss {verdict.loss:.2g} bits"
            outcome = "FAILS at" if verdict.faults else "holds at"
            figures = error if ports.tolerance else "bit-true"
            bench.note(f"map: {condition}", f"{outcome} {step.amount}: {figures}")
            if verdict.faults:
                ends.append((step, held))
                faults = faults or verdict.faults
                break
            held = step
    check(not ends, _explained(ports, ends, "\n".join(faults)))


def _explained(ports: Ports, ends: list[tuple[Step, Step | None]], fault: str) -> str:
    lines = []
    for failed, held in ends:
        before = f"and held at {held.amount}" if held else "the easiest step"
        lines.append(f"the design fails at {failed}, {before}")
    limits = {held.condition: held.value for _, held in ends if held}
    if len(limits) == len(ends):
        words = (f"{name}={value:g}" for name, value in {**ports.claims.limits, **limits}.items())
        lines.append(f"if it is built for no more, declare that: --limits {','.join(words)}")
    return "\n".join([*lines, fault])
