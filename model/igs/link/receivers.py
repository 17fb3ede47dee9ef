"""The detectors of a sweep, each named by a short text such as `rtl:1:paper`."""

from dataclasses import dataclass, replace
from typing import Literal

from igs.core import MAX_ITERATIONS, PRESETS, Start
from igs.detector import ENGINES, STARTS, Detection, Detector
from igs.errors import InputError
from igs.floating import Equations

SYNTAX = "mmse, neumann:TERMS, float[:K][:START], or fixed or rtl with [:K][:START][:PRESET]"


@dataclass(frozen=True)
class Receiver:
    kind: str  # an engine of igs.detector, or "neumann"
    count: int | Literal["auto"] = "auto"  # iterations, or terms of the series
    start: str = "neumann"
    preset: str = "wide"

    @classmethod
    def parse(cls, text: str, preset: str = "wide") -> "Receiver":
        kind, *words = text.split(":")
        receiver = cls(kind, preset=preset)
        iterative = kind in ENGINES and kind != "mmse"
        if words and (words[0].isdecimal() or words[0] == "auto") and kind != "mmse":
            word = words.pop(0)
            receiver = replace(receiver, count="auto" if word == "auto" else int(word))
        if words and words[0] in STARTS and iterative:
            receiver = replace(receiver, start=words.pop(0))
        if words and words[0] in PRESETS and kind in ("fixed", "rtl"):
            receiver = replace(receiver, preset=words.pop(0))
        if words or not (
            kind in ENGINES or (kind == "neumann" and receiver.count not in ("auto", 0))
        ):
            raise InputError(f"no detector {text!r}: choose {SYNTAX}")
        receiver.detector(qam=4)  # checks K and the preset
        return receiver

    def __str__(self) -> str:
        words = [self.kind] + [str(self.count)] * (self.kind != "mmse")
        words += [self.start] * (self.start != "neumann")
        return ":".join(words + [self.preset] * (self.kind in ("fixed", "rtl")))

    @property
    def label(self) -> str:
        """For a legend."""
        if self.kind == "mmse":
            return "Exact MMSE"
        if self.kind == "neumann":
            return f"Neumann series, {self.count} terms"
        method = "IGS" if self.start == "neumann" else f"GS from {self.start} start"
        prefix = {"float": method, "fixed": f"Bit-true {self.preset}", "rtl": f"RTL {self.preset}"}
        words = [prefix[self.kind], "early stop" if self.count == "auto" else f"K = {self.count}"]
        return ", ".join(words + [method] * (self.kind != "float" and self.start != "neumann"))

    def detector(self, qam: int) -> Detector:
        if self.kind == "neumann":
            return Detector("float", qam=qam)
        return Detector(self.kind, self.preset, qam, self.count, self.start)

    def solve(self, equations: Equations, bits: int) -> Detection:
        """For the floating-point kinds, which can share a Gram matrix."""
        count = MAX_ITERATIONS if self.count == "auto" else self.count
        if self.kind == "mmse":
            soft = equations.mmse(bits=bits)
        elif self.kind == "neumann":
            soft = equations.neumann(bits=bits, terms=count)
        else:
            start, early_stop = Start[self.start.upper()], self.count == "auto"
            soft = equations.igs(bits=bits, iterations=count, early_stop=early_stop, start=start)
        return Detection.of(soft)
