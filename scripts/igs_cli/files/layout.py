"""Work out which axis is which, from the shapes of H, y and N0 together.

Every usual order is tried. If several fit the shapes, the samples decide: y fits H only when both
are read rightly. If two orders come close, the user must name the axes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

from igs.blocks import Shape
from igs.errors import InputError
from igs.padding import size_fault
from igs.problem import PER_ANTENNA, Problem, long_axes
from igs_cli.files.axes import H_AXES, N0_AXES, Y_AXES, Labels, View, is_complex, labelled, parse
from igs_cli.files.evidence import SAMPLE_VECTORS, weigh
from igs_cli.files.variable import Variable

__all__ = ["SAMPLE_VECTORS", "Reading", "resolve", "resolve_channels"]

# In nats of evidence.
DOUBT = 4  # chance gives this much to one wrong reading in a few hundred
CERTAIN = 8  # the least lead of one reading over another
RIVAL = 2 / 3  # of the best reading's evidence, above which another is close to it
# A further lead for each symbol when H is square, and less as it gets taller. A square H spans
# every y, so its evidence rests on the symbols' statistics alone.
LEAD = 0.5

OWN_ORDER = (("V", "NR", "NT"), ("V", "R", "NR"))  # of H and y
MATLAB_ORDER = (("NR", "NT", "V"), ("NR", "R", "V"))


@dataclass(frozen=True)
class Reading:
    """One way to read the three arrays."""

    h: View
    y: View
    n0: View
    assumed: bool = False  # the shapes allow other orders, and the samples cannot tell

    def __str__(self) -> str:
        return f"--h-axes {self.h} --y-axes {self.y}"

    def follows(self, orders: tuple[Labels, Labels]) -> bool:
        return self.h.follows(orders[0]) and self.y.follows(orders[1])

    @property
    def problem(self) -> Problem:
        return Problem(self.h, self.y, self.n0)

    @property
    def vectors(self) -> Shape:
        """The leading axes of the results: (V..., [R])."""
        return (self.y.shape[:-1] if "R" in self.y.labels else self.h.channels) or (1,)


def _split(variable: Variable, option: str) -> tuple[Shape, Labels]:
    """The axes that count samples, and the label of the rest: a last axis of two real numbers."""
    if is_complex(variable) or 2 not in variable.shape:
        return variable.shape, ()
    if variable.shape[-1] != 2:
        raise InputError(
            f"{variable.name} {variable.shape} is real, and its axis of 2 is ambiguous: name the "
            f"axes with {option}, with RI for real and imaginary parts"
        )
    return variable.shape[:-1], ("RI",)


def _h_views(h: Variable, axes: str | None) -> list[View]:
    if axes:
        orders = [parse(axes, h, H_AXES, "--h-axes")]
    else:
        shape, parts = _split(h, "--h-axes")
        if len(shape) < 2:
            raise InputError(f"{h.name} {h.shape} is no matrix: name its axes with --h-axes")
        v = ("V",) * (len(shape) - 2)
        usual = [(*v, "NR", "NT"), ("NR", "NT", *v), (*v, "NT", "NR"), ("NT", "NR", *v)]
        orders = [order + parts for order in dict.fromkeys(usual)]
    return [View(h, order, H_AXES, labelled(h, order)) for order in orders]


def _spread(order: Labels, shape: Shape) -> Labels:
    """Labels for a shape, from those of its axes longer than 1."""
    rest = iter(order)
    return tuple(next(rest) if length > 1 else "1" for length in shape)


def _y_views(y: Variable, axes: str | None, h: View) -> Iterator[View]:
    """Each reading of y that has the antennas and channels of h."""
    nr = h.length("NR")
    if axes:
        orders = [parse(axes, y, Y_AXES, "--y-axes")]
    else:
        shape, parts = _split(y, "--y-axes")
        v = ("V",) * len(h.channels)
        orders = [(*v, "NR", *parts)] if shape == (*h.channels, nr) else []
        if shape[:-2] + shape[-1:] == (*h.channels, nr) and len(shape) == len(v) + 2:
            orders.append((*v, "R", "NR", *parts))
        groups = [("V",) * len(long_axes(h.channels)), ("NR",) * (nr > 1)]
        spare = len(long_axes(shape)) - sum(map(len, groups))
        if spare in (0, 1):
            groups.append(("R",) * spare)
            orders += [_spread(sum(order, ()), shape) + parts for order in permutations(groups)]
    seen = set()
    for order in orders:
        view = View(y, order, Y_AXES, h.channels)
        meaning = tuple(label for label, n in zip(order, y.shape, strict=True) if n > 1)
        fits = view.length("NR") == nr and long_axes(labelled(y, order)) == long_axes(h.channels)
        if fits and meaning not in seen:
            seen.add(meaning)
            yield view


def _n0_view(n0: Variable, y: View, per: str | None) -> View | None:
    """N0 as one value, one for each channel, or one for each vector in the order of y."""
    for wanted in [tuple(per.split(","))] if per else [(), ("V",), ("V", "R")]:
        own = [
            (label, n)
            for label, n in zip(y.labels, y.variable.shape, strict=True)
            if label in wanted and n > 1
        ]
        if long_axes(n0.shape) == tuple(n for _, n in own):
            labels = _spread(tuple(label for label, _ in own), n0.shape)
            return View(
                n0, labels, N0_AXES, y.channels if "V" in wanted else (1,) * len(y.channels)
            )
    return None


def _supported(views: list[View]) -> list[View]:
    faults = [size_fault(*view.shape[-2:]) for view in views]
    if all(faults):
        h = views[0].variable
        raise InputError(f"{faults[0]}, with {h.name} {h.shape} read as --h-axes {views[0]}")
    return [view for view, fault in zip(views, faults, strict=True) if not fault]


def resolve(
    h: Variable,
    y: Variable,
    n0: Variable,
    h_axes: str | None,
    y_axes: str | None,
    *,
    n0_per: str | None = None,
    matlab: bool = True,
) -> Reading:
    """The one reading that the arrays allow. With `matlab`, MATLAB's order needs no evidence."""
    shapes = f"the shapes of {h.name} {h.shape} and {y.name} {y.shape}"
    pairs = {view: list(_y_views(y, y_axes, view)) for view in _h_views(h, h_axes)}
    matching = [view for view, partners in pairs.items() if partners]
    if not matching:
        raise InputError(
            f"{shapes} do not match: H is (V, NR, NT) and y (V, NR) or (V, R, NR), or as "
            "--h-axes and --y-axes say"
        )
    readings = [
        Reading(h_view, y_view, n0_view)
        for h_view in _supported(matching)
        for y_view in pairs[h_view]
        if (n0_view := _n0_view(n0, y_view, n0_per))
    ]
    if not readings:
        raise InputError(
            f"the shape of {n0.name} {n0.shape} does not match {y.name} {y.shape}: N0 is one "
            f"value, or one for each channel or vector, or as --n0-per says. {PER_ANTENNA}"
        )
    # Users before antennas is unusual, so it takes more than matching shapes.
    ordinary = [reading for reading in readings if h_axes or reading.h.follows(H_AXES)]
    if ordinary and h.shape[-1] == 1:  # a lone user's channels fit as well as users of one channel
        readings = [r for r in readings if r in ordinary or r.h.labels[-1] != "V"]
    if len(readings) == 1 and ordinary:
        return readings[0]
    nats = _compared(readings)
    best = max(range(len(readings)), key=nats.__getitem__)
    close = [
        r
        for r, own in zip(readings, nats, strict=True)
        if own > _beaten(readings[best], nats[best])
    ]
    if len(close) == 1 and (close[0] in ordinary or _confirmed(close[0])):
        return close[0]
    if len(readings) == 1:
        raise InputError(f"{shapes} do not match, unless you mean {readings[0]}")

    close = close if len(close) > 1 else readings
    usual = [r for r in close if r.follows(OWN_ORDER) or r.follows(MATLAB_ORDER)]
    usual = usual or [reading for reading in close if reading in ordinary]
    if len(usual) == 1:
        chosen, own = usual[0], nats[readings.index(usual[0])]
        rivals = [(r, n) for r, n in zip(readings, nats, strict=True) if r is not chosen]
        if all(n < own * RIVAL - CERTAIN for _, n in rivals):
            return chosen
        # A rival that differs in H alone, as the transpose of a square H does, must be ahead.
        doubted = any(n > DOUBT + own * (r.y == chosen.y) for r, n in rivals)
        if not doubted and (matlab or h_axes or chosen.h.follows(OWN_ORDER[0])):
            return replace(chosen, assumed=True)
    choices = [*usual, *(reading for reading in close if reading not in usual)]
    raise InputError(f"{shapes} are ambiguous: give {' or '.join(map(str, choices))}")


def _compared(readings: list[Reading]) -> list[float]:
    """The evidence for each, as from equally many samples of y."""
    found = [weigh(reading.problem) for reading in readings]
    samples = min(evidence.samples for evidence in found)
    return [evidence.nats * samples / max(evidence.samples, 1) for evidence in found]


def _beaten(best: Reading, nats: float) -> float:
    """The evidence up to which a reading has clearly lost to the best."""
    nr, nt = best.h.shape[-2:]
    symbols = min(best.problem.vectors, SAMPLE_VECTORS) * nt
    return min(nats * RIVAL, nats - LEAD * symbols * nt / nr) - CERTAIN


def _confirmed(reading: Reading) -> bool:
    """Whether y fits H by more than chance, and by more than one column of it.

    Channel v of NT,NR,V shares column v with channel v of V,NR,NT, and so fits in part.
    """
    shared = reading.h.follows(("NT", "NR", "V")) and "V" in reading.h.labels
    return weigh(reading.problem, without_best_user=shared).nats > CERTAIN


def resolve_channels(h: Variable, h_axes: str | None, matlab: bool) -> View:
    """The one reading of H by itself."""
    views = _supported(_h_views(h, h_axes))
    views = [view for view in views if view.follows(H_AXES)] or views
    if not matlab and len(h.shape) > 3 + ("RI" in views[0].labels):
        # Several batch axes after the matrix are MATLAB's habit alone.
        views = [view for view in views if view.labels[0] == "V"] or views
    if len(views) > 1:
        choices = " or ".join(f"--h-axes {view}" for view in views)
        raise InputError(f"the shape of {h.name} {h.shape} is ambiguous: give {choices}")
    return views[0]
