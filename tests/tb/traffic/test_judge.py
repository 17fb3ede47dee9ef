"""The judge of designs that are not bit-true, on the benches' stimulus and with no simulator.

The slow tests measure the table of docs/verification.md; `pytest -s` prints its rows.
"""

import os
import re
import runpy
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import entropy

from igs import fixed, floating, formats, qam
from igs.core import Core
from igs.errors import InputError
from igs.fixed.lcu import UNITS
from igs_tb.design.sources import checkout
from igs_tb.traffic import accuracy, defined, directed, hard, reference, stimulus
from igs_tb.traffic.claims import EVERYTHING, Claims
from igs_tb.traffic.contract import Contract
from igs_tb.traffic.coverage import Coverage
from igs_tb.traffic.flow import Flow
from igs_tb.traffic.judge import EACH, LOSS, RMS, Judge, check_llrs
from igs_tb.traffic.situations import Space
from igs_tb.traffic.tagged import Stimulus

FIXED_POINT = runpy.run_path(checkout() / "examples" / "fixed_point_detector.py")
SMALL = Core.preset("direct", 4, 2)
SIZES = [(2, 1), (2, 2), (4, 2), (4, 4), (8, 2, 2), (4, 2, 4), (64, 4), (128, 8)]
DIRECT = [Core.preset("direct", *size) for size in SIZES]
WORDS = [{"llr_bits": 16}, {"llr_bits": 6}, {"llr_bits": 6, "llr_frac": 1}, {"llr_negate": True}]
DIRECT += [replace(Core.preset("direct", *size), **w) for size in ((4, 2), (64, 4)) for w in WORDS]
ITERATIVE = [Core.preset(name, *size) for name in ("paper", "wide") for size in ((16, 2), (128, 8))]
ITERATIVE += [replace(Core.preset("wide", 16, 8), **word) for word in WORDS]


class Trial:
    """One test of the black-box bench: its batch, and its judge at a tolerance of 1 %."""

    def __init__(self, core, batch, checks=(RMS, LOSS), demapper="max-log", counted=None):
        self.core, self.batch, self.checks = core, batch, checks
        self.judge = Judge(core, batch, 1, counted, claims=Claims(demapper=demapper))
        self.step, self.largest = 2.0**-core.llr_frac, accuracy.largest_llr(core)

    @cached_property
    def exact(self):
        return accuracy.exact_answer(self.core, self.batch)

    @cached_property
    def right(self):
        """A correct design's LLRs, to put faults in."""
        return rounded(self) if self.core.direct else bit_true(self)

    def verdict(self, llr, symbols=None):
        return self.judge.verdict(llr.clip(-self.largest, self.largest), symbols, self.checks)

    def faults(self, llr, symbols=None):
        return self.verdict(llr, symbols).faults


@cache
def trials(core, seed, demapper="max-log", whole=False):
    """Six batches of the benches' stimulus. The `whole` adds hard channels and long runs."""
    rng, trial = np.random.default_rng(seed), partial(Trial, core, demapper=demapper)
    found = [
        trial(directed.small_llrs(core, rng), [LOSS]),
        *(trial(stimulus.realistic(core, rng, 64)) for _ in range(3)),
        trial(directed.absent_users(core, rng)),
        trial(directed.no_noise(core, rng)),
    ]
    if whole:
        claims = Claims().with_default_limits(core)
        found += [trial(step.batch, hard.CHECKS) for step in hard.steps(core, rng, claims)]
        found.append(trial(hard.one_channel(core, rng, 64, claims)))
        found += [trial(stimulus.realistic(core, rng, n, claims, 4)) for n in (64, 128, 256)]
    return found


def faults(design, core, seed=1, demapper="max-log", whole=False):
    """Those of the first test that a design fails."""
    every = trials(core, seed, demapper, whole)
    return next(filter(None, (t.faults(design(t)) for t in every)), [])


@cache
def contract_trials(core, seed, claims):
    """For each round of the generated traffic: its scripts, and its trial."""
    found = []
    for scripts, batch, valid in contract_rounds(core, seed, claims.but(demapper="max-log")):
        trial = Trial(core, batch, (LOSS, EACH), claims.demapper, claims.cover(core, batch) & valid)
        trial.judge.excuse(defined.of(core, batch, claims, 1))
        found.append((scripts, trial))
    return found


@lru_cache(1)
def contract_rounds(core, seed, claims):
    found = []
    for scripts in Contract(Space(core, claims), np.random.default_rng(seed)).rounds():
        traffics = [script.traffic for script in scripts]
        flows = [Flow.of(core, each, reference.expected(core, each)) for each in traffics]
        valid = ~np.concatenate([flow.invalid for flow in flows])[:, None]
        found.append((scripts, stimulus.joined([flow.batch for flow in flows]), valid))
    return found


def contract_faults(design, core, seed=1, claims=EVERYTHING):
    """Those of the first round that a design fails, or else those of whole situations."""
    coverage = Coverage(Space(core, claims))
    for scripts, trial in contract_trials(core, seed, claims):
        firsts = np.cumsum([0, *(len(script.vectors) for script in scripts)]).tolist()
        for script, first in zip(scripts, firsts, strict=False):
            coverage.sent(script, first)
        verdict = trial.verdict(design(trial))
        if verdict.faults:
            return [*verdict.faults, *coverage.names(verdict.worst[0])]
        coverage.passed(verdict.squares)
    assert not coverage.missed()
    return coverage.faults(1)


# ---- Correct designs ----


def bit_true(t):
    return fixed.detect(t.core, t.batch).llr.astype(float)


def rounded(t):
    return np.rint(t.exact.llr).clip(-t.largest, t.largest)


def rounded_down(t):
    return np.floor(t.exact.llr)


def truncated(t):
    return np.trunc(t.exact.llr)


def coarse_symbols(t):
    """Exact MMSE, with symbols rounded to the core's 10 fractional bits before the demapper."""
    step = formats.EQUALIZED.one / formats.SYMBOL.one
    symbol = np.round(t.exact.symbol / step) * step
    llr = accuracy.demap(t.core, symbol, t.exact.sinr, t.batch.bits)
    noiseless = (t.batch.n0[t.batch.channel] == 0)[:, None, None]
    return np.where(noiseless, rounded(t), np.rint(llr))


def log_map(z, rho, bits):
    """By the definition, over the whole constellation."""
    labels = np.array(list(product((0, 1), repeat=bits)))
    metric = -rho[:, None] * abs(z[:, None] - qam.modulate(labels)) ** 2
    sums = [[logsumexp(metric[:, own == x], axis=1) for x in (1, 0)] for own in labels.T]
    return np.transpose([one - zero for one, zero in sums])


def piecewise(z, rho, bits):
    d, x = np.sqrt(1.5 / (2**bits - 1)), [np.c_[z.real, z.imag]]
    for k in range(1, bits // 2):
        x.append(2 ** (bits // 2 - k) * d - abs(x[-1]))
    return -4 * d * rho[:, None] * np.hstack(x)


def demapped(t, demapper, z, rho):
    llr = np.zeros(t.exact.llr.shape)
    for bits in np.unique(t.batch.bits):
        own = t.batch.bits == bits
        llr[own, :bits] = demapper(z[own], rho[own], bits)
    return llr / t.step * (-1 if t.core.llr_negate else 1)


def exact_with(demapper):
    def design(t):
        h, n0 = t.batch.h[t.batch.channel] / formats.H.one, t.batch.n0[t.batch.channel]
        y, n0 = t.batch.y[:, None] / formats.Y.one, n0 * t.core.nr / t.core.n0_format.one
        soft = floating.mmse(h, y, n0, bits=2).first_users(t.core.nt)
        return np.rint(demapped(t, demapper, soft.equalized[:, 0], soft.sinr[:, 0]))

    return design


def own_lcu(t, demapper=qam.max_log):
    """The arithmetic of examples/own_lcu: the solver's words, exact max-log, truncation."""
    given, own, bits = Flow.of_batch(t.core, t.batch).solver, t.batch.channel, t.batch.bits
    mu, snr = given["mu"][own] / formats.MU.one, given["rho"][own] / formats.RHO.one + 1
    unit = UNITS[bits // 2 - 1] / formats.UNIT.one * np.sqrt((2.0**bits - 1) / 1.5)  # about 1
    z = given["s"] / formats.SYMBOL.one / np.where(mu > 0, mu * unit, 1)
    llr = demapped(t, demapper, z, snr * mu * unit**2)
    return np.where((t.batch.n0[own] == 0)[:, None, None], np.sign(llr) * t.largest, np.trunc(llr))


def floor_on_n0(t):
    """It takes the word 0 for 1, and knows no other rule for it."""
    floored = replace(t.batch, n0=np.maximum(t.batch.n0, 1))
    return np.rint(accuracy.exact_answer(t.core, floored).llr)


def sinr_up_to_42_db(t):
    sinr = np.minimum(t.exact.sinr, 10**4.2 * formats.SINR.one)
    h, n0 = t.batch.h[t.batch.channel] / formats.H.one, t.batch.n0[t.batch.channel]
    y, n0 = t.batch.y[:, None] / formats.Y.one, n0 * t.core.nr / t.core.n0_format.one
    z = floating.mmse(h, y, n0, bits=2).equalized[:, 0, : t.core.nt] * formats.EQUALIZED.one
    llr = np.rint(accuracy.demap(t.core, z, sinr, t.batch.bits))
    # In a word with more range, that SINR does not reach full scale as N0 = 0 must.
    return np.where((n0 == 0)[:, None, None] & (t.core.llr_bits > 10), rounded(t), llr)


def without_last_bit(t):
    return 2 * (bit_true(t) // 2)


def with_18_bits(t):
    return FIXED_POINT["Detector"](t.core)(t.batch)


CORRECT = {
    "The bit-true model": (bit_true, DIRECT + ITERATIVE),
    "Exact MMSE, rounded": (rounded, DIRECT),
    "Exact MMSE, rounded down": (rounded_down, DIRECT),
    "Exact MMSE, rounded towards zero": (truncated, DIRECT),
    "Exact MMSE, with symbols of 10 fractional bits": (coarse_symbols, DIRECT),
    "The arithmetic of `examples/own_lcu`": (own_lcu, ITERATIVE),
}
CORRECT = {name: (*case, "max-log") for name, case in CORRECT.items()}
for name, demapper in (("log-map", log_map), ("piecewise", piecewise)):
    CORRECT[f"Exact MMSE, with a {name} demapper"] = exact_with(demapper), DIRECT, name
    CORRECT[f"That LCU, with a {name} demapper"] = (
        partial(own_lcu, demapper=demapper),
        ITERATIVE,
        name,
    )


# ---- Faulty designs: each takes the size of its fault ----


def inverted(t, size):
    return np.where(abs(t.right) * t.step <= size, -t.right, t.right)


def zeroed(t, size):
    return np.where(abs(t.right) * t.step <= size, 0, t.right)


def offset(t, size):
    unsaturated = (abs(t.right) < t.largest) & (t.right != 0)
    return np.where(unsaturated, t.right + size / t.step, t.right)


def scaled(t, percent):
    return np.where(abs(t.right) < t.largest, np.rint(t.right * (1 - percent / 100)), t.right)


def in_one_place(fault):
    """The fault in the last user alone, in one bit of one modulation, which the seed picks."""

    def design(t, size, seed):
        rng = np.random.default_rng(seed)
        bits = 2 * rng.integers(1, 5)
        place = np.zeros(t.right.shape, bool)
        place[t.batch.bits[:, -1] == bits, -1, rng.integers(bits)] = True
        return np.where(place, fault(t, size), t.right)

    return design


def everywhere(fault):
    return lambda t, size, seed: fault(t, size)


def one_sign(t, size, seed):
    """One LLR is inverted, in one test: the one that is nearest to this size."""
    llr = t.right.copy()
    if t.checks == [LOSS]:
        llr.flat[abs(abs(llr) * t.step - size).argmin()] *= -1
    return llr


STEPS, PERCENTS = np.arange(1, 33) / 8, (0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
FAULTY = {
    "LLRs up to this size are inverted": (everywhere(inverted), STEPS),
    "The same, in one bit of one modulation of one user": (in_one_place(inverted), STEPS),
    "LLRs up to this size are zeroed": (everywhere(zeroed), STEPS),
    "The same, in one such bit": (in_one_place(zeroed), STEPS),
    "LLRs are too high by this much": (everywhere(offset), STEPS),
    "The same offset, in one such bit": (in_one_place(offset), STEPS),
    "LLRs are too small by this many percent": (everywhere(scaled), PERCENTS),
    "The same factor, in one such bit": (in_one_place(scaled), PERCENTS),
    "One single LLR of this size is inverted": (one_sign, STEPS),
}
FEW = [SMALL, Core.preset("direct", 64, 4), Core.preset("paper", 16, 2)]
FEW += [replace(SMALL, **word) for word in WORDS]


def named(core):
    word = f"{core.llr_bits}.{core.llr_frac}{'n' if core.llr_negate else ''}"
    return f"{core.size}-{word}"


def test_loss_is_the_kullback_leibler_divergence():
    wanted, actual = np.random.default_rng(1).normal(scale=4, size=(2, 50))
    outside = entropy(expit([wanted, -wanted]), expit([actual, -actual]), base=2)
    assert accuracy.loss(actual, wanted) == pytest.approx(outside)
    certain = accuracy.loss(np.array([4000.0, -4000.0]), np.array([60.0, 60.0]))
    assert certain == pytest.approx([0, 4000 / np.log(2)])


@pytest.mark.parametrize("core", FEW, ids=named)
def test_correct_designs_pass(core):
    designs = [rounded, rounded_down, truncated, coarse_symbols] if core.direct else [own_lcu]
    assert not [fault for design in (bit_true, *designs) for fault in faults(design, core)]


ON_THE_CONTRACT = [floor_on_n0, sinr_up_to_42_db, with_18_bits]  # beside those of CORRECT


def contract_failures(core, seed):
    found = {}
    for demapper in ("max-log", "log-map", "piecewise"):
        designs = [
            d for d, cores, own in CORRECT.values() if own == demapper and suits(core, cores)
        ]
        if demapper == "max-log" and core.direct:
            designs += ON_THE_CONTRACT
        elif demapper == "max-log" and core.llr_bits >= SMALL.llr_bits:
            designs.append(without_last_bit)
        for design in designs:
            found[design] = contract_faults(design, core, seed, Claims(demapper=demapper))
    contract_trials.cache_clear()
    return {design: faults for design, faults in found.items() if faults}


def suits(core, cores):
    return any(core.direct == other.direct for other in cores)


def test_design_with_18_bits_passes_the_whole_contract():
    assert not contract_faults(with_18_bits, SMALL)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("SEEDS", "1"))))
@pytest.mark.parametrize("core", [*DIRECT[:6], *FEW[1:4], ITERATIVE[-3]], ids=named)
def test_no_correct_design_fails_on_the_whole_contract(core, seed):
    assert not contract_failures(core, seed)


def test_iterative_design_may_derate_or_not_but_may_not_go_beyond_either():
    core = replace(Core.preset("wide", 16, 8), symbols_out=True)
    batch = stimulus.realistic(core, np.random.default_rng(1), 64)
    batch.n0[::4] = 0
    derated, papers = (fixed.detect(c, batch) for c in (core, replace(core, derate=False)))
    assert (derated.llr != papers.llr).mean() > 0.1
    judge = Judge(core, batch, 1)
    for answer in (derated, papers):
        assert not judge.verdict(answer.llr, (answer.equalized, answer.sinr)).faults
    assert judge.verdict(np.rint(0.8 * derated.llr)).faults
    assert judge.verdict(np.rint(1.25 * papers.llr).clip(-511, 511)).faults
    assert judge.bit_true(papers.llr).faults


@pytest.mark.parametrize("core", FEW, ids=named)
@pytest.mark.parametrize(("fault", "size"), [(inverted, 0.75), (zeroed, 1.375)])
def test_wrong_small_llrs_fail_even_in_one_bit_of_one_user(core, fault, size):
    for place in range(8):
        found = faults(partial(in_one_place(fault), size=size, seed=place), core)
        assert re.match(rf"vector \d+, user {core.nt - 1}, bit \d of \S+: expected", found[0])


@pytest.mark.parametrize("core", FEW[:3], ids=named)
@pytest.mark.parametrize("declared", ["max-log", "log-map", "piecewise"])
def test_only_the_declared_demapper_passes(core, declared):
    for name, demapper in (
        ("max-log", qam.max_log),
        ("log-map", log_map),
        ("piecewise", piecewise),
    ):
        design = exact_with(demapper) if core.direct else partial(own_lcu, demapper=demapper)
        assert bool(faults(design, core, 1, declared, whole=True)) == (name != declared), name


@pytest.mark.parametrize("word", [-512, 512, 4000])
def test_llr_beyond_the_symmetric_range_fails_at_any_tolerance(word):
    trial = trials(SMALL, 1)[1]
    llr = np.where(trial.right == 511 * np.sign(word), word, trial.right)
    with pytest.raises(AssertionError, match=rf"must be within ±511.* actual {word} "):
        check_llrs(SMALL, trial.batch, llr, tolerance=99)


def test_small_fault_on_many_llrs_fails_by_the_mean():
    (found,) = faults(lambda t: offset(t, 0.25), SMALL)
    assert re.match(r".*loses on average .* millibits.*\n  worst: vector \d+, user", found)


def test_halved_large_llrs_fail_by_the_rms():
    found = faults(lambda t: np.where(abs(t.right) > 200, t.right // 2, t.right), SMALL)
    assert re.match(r"user \d: the LLR error .* %\n  worst: vector \d+, user \d, bit", found[0])


def test_long_word_does_not_hide_an_error_that_the_default_word_shows():
    def design(t):
        return np.where((abs(t.right) > 100) & (abs(t.right) < 500), t.right * 0.8, t.right)

    assert "error within ±64" in faults(design, replace(SMALL, llr_bits=16))[0]


@pytest.mark.parametrize("bits", [2, 3, 6])
def test_short_word_does_not_excuse_a_design_that_says_nothing(bits):
    trial = trials(replace(SMALL, llr_bits=bits), 1)[1]
    assert "all zero" in trial.faults(0 * trial.right)[0]


def test_design_between_the_model_and_exact_mmse_passes_with_the_direct_solver_only():
    core = replace(Core.preset("direct", 128, 2), llr_bits=16, llr_frac=0)
    trial = trials(core, 1)[1]
    assert accuracy.error(rounded(trial), bit_true(trial)) > 2
    assert not faults(lambda t: (rounded(t) + bit_true(t)) // 2, core)
    assert faults(rounded, Core.preset("wide", 16, 8))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda llr: np.where(llr == 0, 1, llr), "an absent user's LLRs must be zero"),
        (lambda llr: -llr, "with N0 = 0"),
        (lambda llr: llr.clip(-500, 500), "with N0 = 0"),
        (lambda llr: np.where(llr == 0, 511, llr), "with N0 = 0"),
    ],
)
def test_rules_of_the_ports_hold_at_any_tolerance(change, words):
    trial = trials(SMALL, 1)[4 if "absent" in words else 5]
    assert words in Judge(SMALL, trial.batch, 99).verdict(change(trial.right)).faults[0]


def symbol_faults(change):
    def of(t):
        return t.faults(t.right, change(np.round(t.exact.symbol), np.floor(t.exact.sinr)))

    return "\n".join(
        fault for trial in trials(Core.preset("direct", 64, 4), 1) for fault in of(trial)
    )


def test_exact_symbols_pass():
    assert not symbol_faults(lambda z, sinr: (z, sinr))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda z, sinr: (z, np.where(sinr < 10 * 1024, 2 * sinr, sinr)), "from symbol and SINR"),
        (lambda z, sinr: (np.where(abs(z) < 400, -z, z), sinr), "from symbol and SINR"),
        (lambda z, sinr: (1.03 * z, sinr), "the symbol error"),
        (lambda z, sinr: (z, sinr.clip(max=1 << 20)), "the SINR error"),
        (lambda z, sinr: (z, sinr.clip(min=1)), "an absent user's SINR must be zero"),
    ],
)
def test_wrong_symbols_fail(change, words):
    assert words in symbol_faults(change)


def test_llrs_of_another_packing_get_the_same_verdict():
    batch = Stimulus(SMALL).batch(64)
    batch.bits[:] = batch.bits.clip(max=6)
    model = fixed.detect(SMALL, batch).llr[..., :6]
    assert check_llrs(SMALL, batch, model.tolist()) == {}
    coarse = (model & ~1).clip(min=-511)
    assert "millibits" in check_llrs(SMALL, batch, coarse, tolerance=1)["mean loss"]
    with pytest.raises(AssertionError, match=r"not bit-true; first vector \d+, user \d, bit"):
        check_llrs(SMALL, batch, coarse)
    with pytest.raises(AssertionError, match="a decoder loses"):
        check_llrs(SMALL, batch, np.where(abs(model) <= 6, -model, model), tolerance=1)


@pytest.mark.parametrize(
    ("llr", "tolerance", "words"),
    [
        (np.zeros((8, 2)), 1, r"llr must be \(8, 2, \d to 8\), not \(8, 2\)"),
        (np.zeros((7, 2, 8)), 1, "llr must be"),
        (np.zeros((8, 2, 2)), 1, "llr must be"),
        (np.full((8, 2, 8), np.nan), 1, "whole words"),
        (np.full((8, 2, 8), 0.5), 1, "whole words: 8 times each LLR"),
        (np.zeros((8, 2, 8)), 100, "under 100 percent"),
    ],
)
def test_llrs_that_cannot_be_judged_are_refused(llr, tolerance, words):
    with pytest.raises(InputError, match=words):
        check_llrs(SMALL, Stimulus(SMALL).batch(8), llr, tolerance)


def test_guides_call_passes_a_correct_design_and_fails_one_with_wrong_small_llrs():
    guide = (checkout() / "docs" / "guide-verification.md").read_text()
    code = re.search(r"(?s)another packing\n.*?```python\n(.*?)```", guide)[1]
    core = Core.preset("direct", 64, 4)

    def run(design):
        H = stimulus.gaussian(np.random.default_rng(1), 5, core.nr, core.nt)
        given = {
            "Stimulus": Stimulus,
            "core": core,
            "H": H,
            "y": H.swapaxes(1, 2) / 2,
            "n0": np.ones(5),
        }
        exec(code, given | {"my_design": lambda batch: design(Trial(core, batch))})

    run(rounded)
    with pytest.raises(AssertionError, match="a decoder loses"):
        run(partial(in_one_place(inverted), size=0.75, seed=1))


def in_the_manual(rows):
    print("", *rows, sep="\n")
    page = (checkout() / "docs" / "verification.md").read_text()
    return [row for row in rows if row not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("demapper", ["max-log", "log-map", "piecewise"])
def test_no_correct_design_fails_on_any_seed(demapper):
    designs = {name: case for name, case in CORRECT.items() if case[2] == demapper}
    runs, failed = dict.fromkeys(designs, 0), {name: [] for name in designs}
    for core, seed in product(DIRECT + ITERATIVE, range(30)):
        for name, (design, cores, _) in designs.items():
            if core in cores:
                runs[name] += 1
                found = faults(design, core, seed, demapper, whole=seed < 5)
                failed[name] += [(core, seed, fault) for fault in found[:1]]
        trials.cache_clear()
    assert not any(failed.values()), failed
    assert min(runs.values()) >= 240


def smallest_caught(cores):
    """For each kind of fault, the size from which it failed on each of these builds and seeds."""
    smallest = dict.fromkeys(FAULTY, 0)
    for core, seed in product(cores, range(10)):
        for name, (design, sizes) in FAULTY.items():
            larger = (size for size in sizes if size >= smallest[name])
            caught = (s for s in larger if faults(partial(design, size=s, seed=seed), core, seed))
            smallest[name] = next(caught, np.inf)
        trials.cache_clear()
    return smallest


@pytest.mark.slow
def test_smallest_faults_that_are_always_caught_are_the_manuals():
    cores = [core for core in DIRECT + ITERATIVE if core.llr_frac == SMALL.llr_frac]
    usual = smallest_caught(core for core in cores if core.llr_bits >= SMALL.llr_bits)
    short = smallest_caught(core for core in cores if core.llr_bits < SMALL.llr_bits)
    assert in_the_manual([f"| {name} | {usual[name]:g} | {short[name]:g} |" for name in FAULTY])
