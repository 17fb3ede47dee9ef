"""The verdict on a design that is close to the bit-true model, and not equal to it.

An rms difference is ruled by the large LLRs, and a decoder by the small ones. So beside the rms
this bounds what a decoder loses, on each LLR and on average. It needs no simulator.
"""

from bisect import bisect
from collections.abc import Callable, Collection, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from igs import formats
from igs.core import LARGEST_LLR, LLR_LANES, Batch, Bools, Core, Ints, Reals
from igs.errors import InputError
from igs_tb.traffic import accuracy, conditions
from igs_tb.traffic.accuracy import Answer
from igs_tb.traffic.claims import EVERYTHING, MODULATIONS, Claims
from igs_tb.traffic.conditions import Limits
from igs_tb.traffic.defined import Defined

RMS, LOSS = "rms", "loss"
WEAKEST = "weakest"  # the rms error of each vector's weakest user too, which the others would hide
EACH = "each"  # the error of each single symbol, for traffic in which no two vectors are alike
UNJUDGED = "not judged"  # the name of a figure
MODEL, EXACT = "the bit-true model", "exact MMSE"

# These three hold up to a tolerance of 1 %, and grow in proportion above it.
WORST_LOSS = 0.02  # bits, on one LLR: that of 0.33 given for 0
MEAN_LOSS = 0.5e-3  # bits for each LLR: that of 0.05 given for 0, every time
# One step of the core's symbols. At a high SINR it is many steps of an LLR, so two correct designs
# may disagree on a symbol that lies this near a decision boundary.
SYMBOL_ROUNDING = 1 / formats.SYMBOL.one
# One symbol may be so many times as far off as the tolerance, which is for the rms of many. Its
# LLRs count as this large at least, as the loss bounds the small ones.
ONE_SYMBOL, LEAST_LLR = 10, 4

NO_LOSS = 1e-9  # bits: less is the arithmetic's own noise, and would only clutter what is printed
FEWEST_AVERAGED = 100  # a mean is taken over so many LLRs at least, or one of them would rule it

Place = tuple[int, ...]  # vector, user and bit


@dataclass
class Verdict:
    """The design passes if there are no `faults`. Each of the `figures` starts with its number."""

    faults: list[str] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    worst: Place | None = None  # that the first fault names
    error: float = 0  # the largest rms error of the LLRs that was bounded, in percent
    loss: float = 0  # the largest on one LLR beyond rounding, in bits
    # With EACH, by a vector's number: the squares of its LLRs' errors beyond rounding, and its own.
    squares: dict[int, Reals] = field(default_factory=dict)

    def fail(self, fault: str, place: Place) -> None:
        self.faults.append(fault)
        self.worst = self.worst or place


def check_tolerance(percent: float) -> None:
    """Refuse a tolerance that any design would meet."""
    if not 0 <= percent < 100:
        raise InputError(f"the tolerance must be from 0 to under 100 percent, not {percent:g}")


def check_llrs(
    core: Core,
    batch: Batch,
    llr: ArrayLike,
    tolerance: float | None = None,
    *,
    limits: Limits | None = None,
    qam: Collection[int] | None = None,
    demapper: str | None = None,
    flags: bool | None = None,
) -> dict[str, str]:
    """Judge LLRs that you have unpacked yourself, as `igs sim` judges those of the LLR port.

    Args:
        core: the build that gives the LLRs' format and the right answer.
        batch: what the design was given, such as `Stimulus.batch(64)`.
        llr: its LLR words as signed numbers, (V, NT, B) with bit 0 first. B is at most 8, and at
            least the bits of the largest symbol. Lanes beyond a symbol's bits are ignored.
        tolerance: in percent. With None, each word must equal the bit-true model's.
        limits: what the design is built for. LLRs on harder channels are not judged.
        qam: the modulations that it has. LLRs of others are not judged.
        demapper: "max-log", "log-map" or "piecewise".
        flags: changes nothing, as no flags are judged here. Declarations that are left out come
            from `igs sim`.

    Returns:
        The error and the loss by name, as `igs sim` prints them, unless the LLRs are bit-true.
        Also how many symbols were not judged, if any.

    Raises:
        AssertionError: the LLRs fail. It names the worst vector, user, bit and modulation.
        InputError: `llr` has another shape or holds no words, a declaration or the tolerance is
            out of range, or the whole batch is beyond the declarations.
    """
    claims = Claims.given(limits=limits, qam=qam, demapper=demapper, flags=flags)
    claims.check_suits(tolerance)
    claimed = claims.cover(core, batch)
    if not claimed.any():
        raise InputError("the whole batch is beyond the declared limits and modulations")
    words, (vectors, nt) = np.asarray(llr), batch.bits.shape
    fewest = batch.bits[claimed].max()
    if words.ndim != 3 or words.shape[:2] != (vectors, nt) or not fewest <= words.shape[2] <= 8:
        raise InputError(f"llr must be ({vectors}, {nt}, {fewest} to 8), not {words.shape}")
    if words.dtype.kind not in "iuf" or not np.isfinite(words).all() or (words % 1).any():
        raise InputError(f"llr must hold whole words: {2**core.llr_frac} times each LLR")
    lanes = np.zeros((vectors, nt, LLR_LANES))
    lanes[..., : words.shape[2]] = words
    judge = Judge(core, batch, tolerance or 0, claimed, claims=claims)
    verdict = judge.bit_true(lanes) if tolerance is None else judge.verdict(lanes)
    if verdict.faults:
        raise AssertionError("\n".join(verdict.faults))
    return verdict.figures | unjudged(int((~claimed).sum()))


def unjudged(symbols: int) -> dict[str, str]:
    """The figure for so many symbols beyond a design's claims."""
    return {UNJUDGED: f"{symbols} symbols beyond what is declared"} if symbols else {}


def _between(actual: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The values nearest to `actual` that lie between two others, part by part if complex."""
    if np.iscomplexobj(one):
        real = _between(actual.real, one.real, other.real)
        return real + 1j * _between(actual.imag, one.imag, other.imag)
    return np.clip(actual, np.minimum(one, other), np.maximum(one, other))


class Judge:
    """Holds answers to one batch to a tolerance in percent.

    The right answer is the bit-true model's. With the direct solver it is also exact MMSE's, and
    with DERATE the model's without it; then anything between the two is right, each with the
    demapper of the `claims`. Only the users of `counted` (V, NT) are judged, and messages give the
    vectors their `numbers` (V,).
    """

    def __init__(
        self,
        core: Core,
        batch: Batch,
        percent: float,
        counted: Bools | None = None,
        numbers: Ints | None = None,
        claims: Claims = EVERYTHING,
    ) -> None:
        check_tolerance(percent)
        self._core, self._batch, self._bits, self._percent = core, batch, batch.bits, percent
        self._scale = max(percent, 1)
        self._counted = np.ones(batch.bits.shape, bool) if counted is None else counted
        self._numbers = np.arange(len(batch.y)) if numbers is None else numbers
        self._used = self._counted[..., None] & (np.arange(LLR_LANES) < batch.bits[..., None])
        self._step, self._largest = 2.0**-core.llr_frac, accuracy.largest_llr(core)

        self._model = accuracy.model_answer(core, batch, claims.demapper)
        self._exact = accuracy.exact_answer(core, batch, claims.demapper)
        self._other, self._against = self._model, MODEL
        if core.direct:
            self._other, self._against = self._exact, f"the nearer of {MODEL} and {EXACT}"
        elif core.derate:
            self._other = accuracy.model_answer(replace(core, derate=False), batch, claims.demapper)
        self._absent = np.count_nonzero(batch.h, axis=1)[batch.channel, : core.nt] == 0
        self._noiseless = (batch.n0[batch.channel] == 0)[:, None, None] & ~self._absent[..., None]

        self._derated = (self._model.sinr < self._other.sinr)[..., None] & (not core.direct)
        self._undefined, self._any_traffic = np.zeros(len(batch.y), bool), False
        self._slack = np.full(batch.bits.shape, SYMBOL_ROUNDING * self._scale)
        self._set_bounds()

    def excuse(self, defined: Defined) -> None:
        """Hold LLRs that are not defined to the rules alone, and give the others their slack."""
        self._undefined, self._slack = ~defined.llrs, np.maximum(self._slack, defined.slack)
        self._any_traffic = True
        self._set_bounds()

    def _set_bounds(self) -> None:
        # An LLR near zero is 4 unit (SINR + 1) times the distance of s from its boundary.
        slope = 4 * np.sqrt(1.5 / (2.0**self._bits - 1))[..., None] / self._step
        sinr = np.maximum(self._model.sinr, self._other.sinr)[..., None] / formats.SINR.one
        near_boundary = slope * self._slack[..., None]
        self._rounding = 1 + near_boundary * (sinr + 1)  # in steps of the word
        self._low = np.minimum(self._model.llr, self._other.llr)
        self._high = np.maximum(self._model.llr, self._other.llr)
        if self._noiseless.any():
            self._allow_only_saturation(self._batch, near_boundary)
        self._low[self._undefined], self._high[self._undefined] = -self._largest, self._largest

    def _allow_only_saturation(self, batch: Batch, near_boundary: Reals) -> None:
        """With N0 = 0 an LLR is full scale, or one step less. Beside a boundary it is anything.

        Where the model derates, it may be as small as the model's.
        """
        unit_sinr = np.full(batch.bits.shape, float(formats.SINR.one))
        distances = [
            abs(accuracy.demap(self._core, answer.symbol, unit_sinr, batch.bits))
            for answer in (self._model, self._other)
        ]
        clear, least = np.minimum(*distances) > near_boundary, max(self._largest - 1, 1)
        low = np.where(clear & (self._low > 0), least, -self._largest)
        high = np.where(clear & (self._high < 0), -least, self._largest)
        rounding = 1 + near_boundary * (self._model.sinr[..., None] / formats.SINR.one + 1)
        low = np.where(self._derated, np.minimum(low, self._model.llr - rounding), low)
        high = np.where(self._derated, np.maximum(high, self._model.llr + rounding), high)
        # y = 0 lies exactly on the boundaries of bits 0 and 1, however a design rounds.
        silent = ~batch.y.any(axis=1)
        low[silent, :, :2] = high[silent, :, :2] = 0
        self._low = np.where(self._noiseless, low, self._low)
        self._high = np.where(self._noiseless, high, self._high)

    def bit_true(self, llr: Reals) -> Verdict:
        """The verdict with no tolerance, on LLR words (V, NT, LLR_LANES)."""
        off = self._used & (llr != self._saturated(self._model.llr))
        if not off.any():
            return Verdict()
        return Verdict(
            [f"{off.sum()} LLRs are not bit-true; first {self._llr_at(_largest_of(off), llr)}"]
        )

    def verdict(
        self,
        llr: Reals,
        symbols: tuple[np.ndarray, np.ndarray] | None = None,
        checks: Collection[str] = (RMS, LOSS),
    ) -> Verdict:
        """On LLR words (V, NT, LLR_LANES), and the words (V, NT) of the symbols and the SINRs.

        The rules for the range, an absent user and N0 = 0 hold whatever the `checks` are.
        """
        verdict = Verdict()
        if not self._counted.any():
            return verdict
        nearest = self._saturated(llr.clip(self._low, self._high))
        rounded = self._saturated(llr.clip(self._low - self._rounding, self._high + self._rounding))
        self._hold_to_rules(verdict, llr, nearest, symbols)
        if RMS in checks:
            self._bound_llr_error(verdict, llr, nearest, rounded, WEAKEST in checks)
        if LOSS in checks:
            self._bound_loss(verdict, "", llr, nearest, rounded, self._model.llr)
        if EACH in checks:
            self._bound_each_symbols_llrs(verdict, llr, rounded)
        if symbols is not None:
            undefined, right = self._undefined[:, None], self._model[1:]
            words = (np.where(undefined, *sides) for sides in zip(right, symbols, strict=True))
            self._judge_symbols(verdict, Answer(llr, *words), checks)
        if verdict.worst:
            verdict.faults[0] += self._channel_at(verdict.worst)
        return verdict

    def earliest(
        self, llr: Reals, symbols: tuple[np.ndarray, np.ndarray] | None, checks: Collection[str]
    ) -> Verdict:
        """As `verdict`, but a failure is that of the fewest first vectors that have one."""

        def of_first(count: int) -> Verdict:
            part, early = copy(self), (np.arange(len(llr)) < count)[:, None]
            part._counted, part._used = self._counted & early, self._used & early[..., None]
            return part.verdict(llr, symbols, checks)

        if not (whole := self.verdict(llr, symbols, checks)).faults:
            return whole
        return of_first(bisect(range(len(llr)), False, key=lambda n: bool(of_first(n).faults)))

    def _saturated(self, llr: Reals) -> Reals:
        return llr.clip(-self._largest, self._largest)

    def _hold_to_rules(
        self, verdict: Verdict, llr: Reals, nearest: Reals, symbols: tuple[np.ndarray, ...] | None
    ) -> None:
        """Those of docs/ports.md, which no tolerance loosens."""
        reach = f"±{self._largest}, the range of {self._core.llr_bits} bits"
        rules = {
            f"an LLR must be within {reach}": abs(llr) > self._largest,
            "an absent user's LLRs must be zero": self._absent[..., None] & (llr != 0),
            "with N0 = 0 an LLR must be saturated with the right sign, or zero on a boundary": (
                self._noiseless & (self._saturated(llr) != nearest)
            ),
        }
        for rule, broken in rules.items():
            if (broken & self._used).any():
                place = _largest_of(broken & self._used)
                verdict.fail(f"{rule}: {self._llr_at(place, llr)}", place)
        for name, words in zip(("symbol", "SINR"), symbols or (), strict=False):
            for v, user in np.argwhere(self._absent & self._counted & (words != 0))[:1]:
                where = f"vector {self._numbers[v]}, user {user}: actual {words[v, user]:.10g}"
                verdict.fail(f"an absent user's {name} must be zero: {where}", (v, user))

    def _errors(self, actual: np.ndarray, wanted: np.ndarray) -> Reals:
        """Each user's rms error (NT,), of LLRs (V, NT, LLR_LANES) or of words (V, NT)."""
        mask = self._used if actual.ndim == 3 else self._counted
        sides = np.where(mask, actual, 0).swapaxes(0, 1), np.where(mask, wanted, 0).swapaxes(0, 1)
        return np.array([accuracy.error(*user) for user in zip(*sides, strict=True)])

    def _note_errors(
        self, verdict: Verdict, name: str, actual: np.ndarray, *wanted: np.ndarray
    ) -> None:
        for against, words in zip((MODEL, EXACT), wanted, strict=False):
            errors = self._errors(actual, words)
            figure = f"{errors.max():.3g} % (user {errors.argmax()})"
            verdict.figures[f"{name} error against {against}"] = figure

    def _bound_error(
        self,
        verdict: Verdict,
        name: str,
        actual: np.ndarray,
        wanted: np.ndarray,
        which: str = "",
        weakest: bool = False,
    ) -> bool:
        """Whether each user's rms error is within the tolerance, and if asked the weakest ones'."""
        by_user, users = self._errors(actual, wanted), np.arange(self._core.nt)
        who, own = f"user {by_user.argmax()}", users == by_user.argmax()
        if weakest and by_user.max() <= self._percent:
            who, own = "the weakest users", users == self._exact.sinr.argmin(axis=1)[:, None]
        mask = self._used & own[..., None] if actual.ndim == 3 else self._counted & own
        error = max(by_user.max(), accuracy.error(actual[mask], wanted[mask]))
        if name == "LLR":
            verdict.error = max(verdict.error, error)
        if error <= self._percent:
            return True
        place = _largest_of(np.where(mask, abs(actual - wanted), 0))
        symptom = ""
        if not actual[mask].any():
            symptom = f"; its {name}s are all zero"
        elif np.vdot(actual[mask], wanted[mask]).real < 0:
            symptom = f"; its {name}s are inverted"
        verdict.fail(
            f"{who}: the {name} error{which} against {self._against} is {error:.3g} %"
            f", more than the tolerance of {self._percent:g} %{symptom}\n"
            f"  worst: {self._at(place, actual, wanted)}\n"
            f"  by user: {', '.join(f'{error:.3g} %' for error in by_user)}",
            place,
        )
        return False

    def _bound_llr_error(
        self, verdict: Verdict, llr: Reals, nearest: Reals, rounded: Reals, weakest: bool
    ) -> None:
        model = self._saturated(self._model.llr) if self._core.direct else nearest
        exact = self._saturated(self._exact.llr)
        self._note_errors(verdict, "LLR", llr, model, exact)
        reach = LARGEST_LLR / self._step  # the default word's range, in this word's steps
        # In a word with less range or fewer bits than that, rounding alone can be more than 1 %.
        # So it can in traffic that nobody chose, whose LLRs may all be small or near a boundary.
        narrow = self._largest < reach or self._core.llr_bits < Core.llr_bits
        if self._percent >= 1 and (narrow or self._any_traffic):
            holds = self._bound_error(verdict, "LLR", llr, rounded, " beyond rounding", weakest)
        else:
            if self._percent >= 1:  # so can the last bit of LLRs that have been derated
                stepped = self._saturated(llr.clip(self._low - 1, self._high + 1))
                nearest = np.where(self._derated, stepped, nearest)
            holds = self._bound_error(verdict, "LLR", llr, nearest, "", weakest)
        # In a word with more range, a few huge LLRs would hide the error of all the others.
        if holds and self._largest > reach:
            sides = llr.clip(-reach, reach), rounded.clip(-reach, reach)
            self._bound_error(verdict, "LLR", *sides, f" within ±{LARGEST_LLR:.0f}", weakest)

    def _bound_each(
        self, verdict: Verdict, name: str, error: Reals, size: Reals, at: Callable[[Place], str]
    ) -> None:
        """Each symbol's error (V, NT), against its size."""
        percent, most = np.where(self._counted, 100 * error / size, 0), ONE_SYMBOL * self._scale
        if percent.max() > most:
            place = _largest_of(percent)
            fault = f"that symbol's {name} error is {percent.max():.3g} % (limit {most:g})"
            verdict.fail(f"{at(place)}: {fault}", place)

    def _bound_each_symbols_llrs(self, verdict: Verdict, llr: Reals, rounded: Reals) -> None:
        """Over all of the word's range, and then within the default word's."""
        judged = self._used & ~self._undefined[:, None, None]
        least = min(LEAST_LLR / self._step, self._largest)
        for reach in (self._largest, LARGEST_LLR / self._step):
            actual, wanted = (np.where(judged, x.clip(-reach, reach), 0) for x in (llr, rounded))
            off = abs(actual - wanted)
            error, size = (np.linalg.norm(x, axis=2) for x in (off, wanted))

            if not verdict.faults:
                at = partial(self._worst_llr_at, off=off, llr=llr)
                self._bound_each(verdict, "LLR", error, np.maximum(size, least), at)
        sums = np.stack([(error**2).sum(axis=1), (size**2).sum(axis=1)], axis=1)
        verdict.squares = dict(zip(self._numbers.tolist(), sums, strict=True))

    def _groups(self) -> Iterator[tuple[str, Bools]]:
        """The LLRs over which a mean loss is taken: each user's, and each bit's of a modulation."""
        for user in range(self._core.nt):
            yield f"user {user}", self._used & (np.arange(self._core.nt) == user)[:, None]
        for bits, name in MODULATIONS.items():
            for bit in range(bits):
                own = (self._bits == bits)[..., None] & (np.arange(LLR_LANES) == bit)
                yield f"bit {bit} of {name}", self._used & own

    def _bound_loss(
        self, verdict: Verdict, of: str, llr: Reals, nearest: Reals, rounded: Reals, model: Reals
    ) -> None:
        """`nearest` are the right LLRs, and `rounded` the nearest that rounding could make them."""
        whole, beyond = (
            np.where(self._used, accuracy.loss(llr * self._step, wanted * self._step), 0)
            for wanted in (nearest, rounded)
        )
        beyond[beyond < NO_LOSS] = 0
        means = [
            (beyond[group].sum() / max(group.sum(), FEWEST_AVERAGED), name, group)
            for name, group in self._groups()
        ]
        mean, name, group = max(means, key=lambda case: case[0])
        most, most_mean = WORST_LOSS * self._scale, MEAN_LOSS * self._scale
        worst_words = f"{beyond.max():.2g} bits (limit {most:g})"
        mean_words = f"{1e3 * mean:.2g} millibits (limit {1e3 * most_mean:g})"
        verdict.figures |= {
            f"mean loss{of}": f"{1e3 * whole[self._used].mean():.2g} millibits",
            f"mean loss{of} beyond rounding": mean_words,
            f"worst loss{of}": f"{whole.max():.2g} bits",
            f"worst loss{of} beyond rounding": worst_words,
        }
        verdict.loss = max(verdict.loss, beyond.max())
        if beyond.max() > most:
            place = _largest_of(beyond)
            where = self._at(place, llr, model if of else self._saturated(model))
            verdict.fail(f"{where}: a decoder{_using(of)} loses {worst_words}", place)
        if mean > most_mean:
            place = _largest_of(np.where(group, beyond, 0))
            where = self._at(place, llr, model if of else self._saturated(model))
            fault = f"{name}: a decoder{_using(of)} loses on average {mean_words}"
            verdict.fail(f"{fault}\n  worst: {where}", place)

    def _judge_symbols(self, verdict: Verdict, actual: Answer, checks: Collection[str]) -> None:
        """Their rms errors, and the loss of the LLRs that a demapper would make of the two."""
        answers = actual, self._model, self._other
        if RMS in checks:
            for name, words in (
                ("symbol", [answer.symbol for answer in answers]),
                ("SINR", [answer.sinr for answer in answers]),
            ):
                model = words[1] if self._core.direct else _between(*words)
                self._note_errors(verdict, name, words[0], model)
                self._bound_error(verdict, name, words[0], _between(*words))
        if EACH in checks:
            for name, one, words in (
                ("symbol", formats.EQUALIZED.one, [answer.symbol for answer in answers]),
                ("SINR", formats.SINR.one, [answer.sinr for answer in answers]),
            ):
                wanted = _between(*words)
                at = partial(self._at, actual=words[0], wanted=wanted)
                self._bound_each(
                    verdict, name, abs(words[0] - wanted), abs(wanted).clip(min=one), at
                )
        if LOSS in checks:
            llr, model, other = (
                accuracy.demap(self._core, answer.symbol, answer.sinr, self._bits)
                for answer in answers
            )
            nearest = _between(llr, model, other)
            rounded = llr.clip(nearest - self._rounding, nearest + self._rounding)
            self._bound_loss(verdict, " from symbol and SINR", llr, nearest, rounded, model)

    def _llr_at(self, place: Place, llr: Reals) -> str:
        return self._at(place, llr, self._saturated(self._model.llr))

    def _worst_llr_at(self, place: Place, off: np.ndarray, llr: Reals) -> str:
        """Of one vector and user."""
        return self._llr_at((*place, int(off[place].argmax())), llr)

    def _channel_at(self, place: Place) -> str:
        """A line that says how hard that vector's channel is."""
        channel, values = (
            self._batch.channel[place[0]],
            conditions.measured(self._core, self._batch),
        )
        digits = {name: 4 if name == "correlation" else 1 for name in values}
        words = (conditions.worded(k, round(v[channel], digits[k]) + 0) for k, v in values.items())
        return f"\n  its channel has {', '.join(words)}"

    def _at(self, place: Place, actual: np.ndarray, wanted: np.ndarray) -> str:
        v, user, *bit = place
        where = f"vector {self._numbers[v]}, user {user}"
        values = f"expected {np.round(wanted[place], 1) + 0:.10g}"
        values += f", actual {np.round(actual[place], 1) + 0:.10g}"  # + 0 turns -0 into 0
        if not bit:
            return f"{where}: {values}"
        llrs = f"LLRs {wanted[place] * self._step + 0:.4g} and {actual[place] * self._step + 0:.4g}"
        return f"{where}, bit {bit[0]} of {MODULATIONS[self._bits[v, user]]}: {values} ({llrs})"


def _using(of: str) -> str:
    return f" that works{of}" if of else ""


def _largest_of(values: np.ndarray) -> Place:
    return tuple(int(index) for index in np.unravel_index(values.argmax(), values.shape))
