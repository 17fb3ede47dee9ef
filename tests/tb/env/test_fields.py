"""How a wrong word is worded."""

import pytest

from igs.formats import Format
from igs_tb.env.fields import Field, difference


class Byte:
    _name = "wire"

    def __len__(self):
        return 8


def test_wrong_tag_is_never_negative():
    for wanted in (0, 1, 127, 128, 255):
        for word in set(range(256)) - {wanted}:
            text, _ = difference(Byte(), wanted, word, "lane", Field())
            assert text == f"wire: expected {wanted}, actual {word}"


@pytest.mark.parametrize(
    ("value", "meaning", "text"),
    [
        (-2, Field(), "wire: expected -2, actual -1"),
        (3, Field(Format(8, 0)), "wire: expected 3, actual -1"),
        ([0, -1], Field(), "lane 0 of wire: expected 0, actual -1"),
    ],
)
def test_signed_value_keeps_its_sign(value, meaning, text):
    assert difference(Byte(), value, 0xFF, "lane", meaning)[0] == text
