"""A top's clocks beside that of its streams: driving them, and guessing at one left out."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from cocotb.clock import Clock
from cocotb.handle import LogicObject
from cocotb.simtime import convert

from igs_tb.env import signals
from igs_tb.env.setup import PERIOD_NS, PortError

_CLOCK_NAME = re.compile(r"clk|clock|(?:^|_)ck(?:$|_)", re.IGNORECASE)


def start(dut: Any, periods: Mapping[str, float], own: Collection[str]) -> list[str]:
    """Start a clock on each input, with its period in ns. Returns the names of their ports.

    `own` are the names of the ports that the bench drives already.
    """
    names: list[str] = []
    for name, period in periods.items():
        signal = signals.port(dut, name, "other clock")
        if signal._name in (*own, *names):
            raise PortError(f"{signal._name} is driven already, and cannot be another clock")
        steps = convert(period, "ns", to="step", round_mode="round")
        Clock(signal, steps, period_high=steps // 2, impl="gpi").start(start_high=False)
        names.append(signal._name)
    return names


def slowness(periods: Mapping[str, float]) -> int:
    """The streams' clocks that one period of the slowest clock takes, rounded up."""
    return math.ceil(max([PERIOD_NS, *periods.values()]) / PERIOD_NS)


def hint(dut: Any, driven: Collection[str]) -> str:
    """For a design that did not answer: the inputs that may be clocks, and how to drive them."""
    ports = signals.declared_ports(dut)
    names = [name for name, way in ports.items() if way == "input"] if ports else dir(dut)
    idle = [n for n in names if n not in driven and isinstance(getattr(dut, n, 0), LogicObject)]
    likely = [name for name in idle if _CLOCK_NAME.search(name)]
    if ports and not idle:
        return ""
    suspects = likely or (idle if ports else [])  # without the ports, inner wires are among them
    if not suspects:
        return "if the top has another clock, give --other-clocks NAME=NS"
    given = ",".join(f"{name}=NS" for name in suspects)
    return f"if {' or '.join(suspects)} is a clock input, give its period: --other-clocks {given}"
