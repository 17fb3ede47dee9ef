"""A field of a beat as the word on its signal, and a wrong word in terms that a designer can use.

A field's value is a number, or an array of lanes that share the signal's width evenly, the first
lowest. A complex number is two lanes, the real part first.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from igs.formats import Format


@dataclass(frozen=True)
class Field:
    """What a signal's bits mean. With nothing given, they are one whole number."""

    form: Format | None = None  # of each lane
    is_complex: bool = False
    parts: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # lowest bit and width
    signed_parts: tuple[str, ...] = ()
    decode: Callable[[int], float] | None = None  # a lane's real value, where `form` is not enough


def _lanes(value: Any, width: int) -> tuple[list[int], int]:
    """The lanes of a field's value, and the bits of each."""
    array = np.asarray(value)
    if np.iscomplexobj(array):
        array = np.stack([array.real, array.imag], axis=-1)
    lanes = [int(lane) for lane in array.ravel().tolist()]
    bits, spare = divmod(width, len(lanes))
    if spare or not -(1 << bits - 1) <= min(lanes) <= max(lanes) < 1 << bits:
        raise ValueError(f"{lanes} does not fit a signal of {width} bits")
    return lanes, bits


def to_word(value: Any, width: int) -> int:
    """A field's value as the unsigned number on its signal."""
    if isinstance(value, int | float | np.integer | np.bool_) and value >= 0:
        word = int(value)
        if word >> width == 0 or type(value) is int:
            return word
    lanes, bits = _lanes(value, width)
    return sum(lane % (1 << bits) << i * bits for i, lane in enumerate(lanes))


def difference(signal: Any, value: Any, word: int, lane: str, meaning: Field) -> tuple[str, str]:
    """How the word on a signal differs from a value, and if it helps, what the two stand for."""
    lanes, bits = _lanes(value, len(signal))
    half, form = 1 << bits - 1, meaning.form
    errors = [((word >> i * bits) - v + half) % (2 * half) - half for i, v in enumerate(lanes)]
    i = next(i for i, error in enumerate(errors) if error)
    wanted = lanes[i]
    actual = wanted + errors[i]  # as signed or unsigned, whichever lies nearer
    if not -half <= actual < 2 * half:
        actual %= 2 * half
    if form and form.bits == bits:
        actual = (actual - form.lowest) % (2 * half) + form.lowest
    elif len(lanes) == 1 and not form and wanted >= 0:  # a tag, a count or flags
        actual = word

    parts = 2 if np.iscomplexobj(value) or meaning.is_complex else 1
    name = f"{lane} {i // parts} of {signal._name}" if len(lanes) > parts else signal._name
    if parts == 2 and len(lanes) > 1:
        name = f"{('real', 'imaginary')[i % 2]} part of {name}"
    note = ""
    if meaning.parts:
        note = "by field: expected {}\n            actual   {}".format(
            *(_by_part(side, meaning) for side in (wanted, actual))
        )
    elif form and form.frac:
        reals = (meaning.decode(x) if meaning.decode else x / form.one for x in (wanted, actual))
        note = "{} as real numbers: expected {:.8g}, actual {:.8g}".format(signal._name, *reals)
    return f"{name}: expected {wanted}, actual {actual}", note


def _by_part(word: int, meaning: Field) -> str:
    parts = {name: word >> low & (1 << bits) - 1 for name, (low, bits) in meaning.parts.items()}
    for name in meaning.signed_parts:
        half = 1 << meaning.parts[name][1] - 1
        parts[name] = (parts[name] ^ half) - half
    return ", ".join(f"{name} {part}" for name, part in parts.items())


def mismatch(label: str, clock: int, differences: list[tuple[str, str]]) -> str:
    """One line with the words, and one below it for each meaning."""
    words = f"{label}, {'; '.join(text for text, _ in differences)} (clock {clock})"
    return "\n  ".join([words, *(note for _, note in differences if note)])
