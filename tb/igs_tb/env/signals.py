"""Finding a design's signals by name, in upper or lower case."""

from collections.abc import Mapping
from typing import Any

import cocotb
from cocotb.handle import HierarchyArrayObject, HierarchyObject

from igs_tb.env.setup import PortError, Setup

Scope = HierarchyObject | HierarchyArrayObject
AXI_FIELDS = ("valid", "ready", "data", "user", "id", "last", "keep", "strb", "dest")


def declared_ports(dut: Any) -> Mapping[str, str]:
    """Names and directions, or nothing if they are unknown. A simulator shows inner wires too."""
    return Setup.given().ports if dut is cocotb.top else {}


def port(dut: Any, name: Any, what: str) -> Any:
    """The one-bit input of this name, or `name` itself if it is a signal already."""
    if not isinstance(name, str):
        return name
    names = declared_ports(dut) or dir(dut)
    alike = [name] if name in names else [n for n in names if n.lower() == name.lower()]
    if not alike or not hasattr(dut, alike[0]):
        raise PortError(f"{dut._name} has no port {name}: give the name of its {what}")
    require(dut, alike[0], "input", 1)
    return getattr(dut, alike[0])


def require(dut: Any, name: str, direction: str, bits: int, why: str = "") -> None:
    """Refuse a port that has another direction or width."""
    ports = declared_ports(dut)
    if ports and name not in ports:
        raise PortError(f"{dut._name} has no port {name}")
    if (actual := ports.get(name) or direction) not in (direction, "inout"):
        raise PortError(f"{name} of {dut._name} is an {actual}, and must be an {direction}")
    if (width := len(getattr(dut, name))) != bits:
        raise PortError(f"{name} of {dut._name} has {width} bits, and must have {bits}{why}")


def stream(dut: Any, prefix: str) -> dict[str, str]:
    """Each field's signal: AXI's `prefix_tfield`, or else `prefix_field`. Empty with no valid."""
    ports, names = declared_ports(dut), dir(dut)
    for stem in (f"{prefix}_t", f"{prefix}_"):
        exact = f"{stem}valid" in names
        found = {
            name[len(stem) :] if exact else name[len(stem) :].lower(): name
            for name in names
            if (name.startswith(stem) if exact else name.lower().startswith(stem.lower()))
            and not isinstance(getattr(dut, name), Scope)  # an instance may be named so too
        }
        if found.get("valid") in ports:
            return {field: name for field, name in found.items() if name in ports}
        if "valid" in found:
            axi = stem.endswith("t")
            return {field: name for field, name in found.items() if field in AXI_FIELDS or not axi}
    return {}


def bits_of(signal: Any) -> str:
    """As `str(signal.value)`, in a third of the time. It uses a private name of cocotb's."""
    return signal._handle.get_signal_val_binstr().upper()


class Reset:
    """A reset input of either polarity."""

    def __init__(self, dut: Any, name: Any, low: bool) -> None:
        self.signal, self._level = port(dut, name, "reset"), int(not low)

    @property
    def active(self) -> bool:
        return bits_of(self.signal) == str(self._level)

    def drive(self, active: bool) -> None:
        self.signal.value = self._level if active else 1 - self._level
