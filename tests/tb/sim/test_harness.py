"""The compiled harness on the real design."""

import numpy as np
import pytest

from igs import fixed
from igs.core import Core
from igs_tb.signoff.matrix import PRESET_CORES, SMALL_CORES
from igs_tb.signoff.soak import ROUND, soak
from igs_tb.sim import harness
from igs_tb.traffic import malformed, packing, stimulus
from igs_tb.traffic.pauses import HEAVY, LONG, SHORT


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("core", PRESET_CORES)
@pytest.mark.parametrize("kind", stimulus.KINDS)
def test_detect_equals_the_model(core, kind, rng):
    batch = stimulus.KINDS[kind](core, rng, 300)
    actual, expected = harness.detect(core, batch), fixed.detect(core, batch)
    for name, words in vars(expected).items():
        assert np.array_equal(getattr(actual, name), words), name


@pytest.mark.parametrize(("iterations", "clocks"), [(1, 202), (2, 219), (3, 236)])
def test_one_vector_at_a_time_takes_the_papers_clocks(iterations, clocks, rng):
    core = Core.preset("paper")
    traffic = packing.pack(core, stimulus.steady(core, rng, 3, iterations=iterations))
    played = harness.play(core, traffic, one_at_a_time=True)
    assert list(played.latency) == [clocks] * 3
    assert list(played.last) == [clocks, 2 * clocks, 3 * clocks]


def test_seed_fixes_the_stalls(rng):
    core = SMALL_CORES[0]
    traffic = malformed.abusive(core, rng, 50)
    runs = [harness.play(core, traffic, pauses=(SHORT, LONG, HEAVY), seed=s) for s in (1, 1, 2)]
    assert list(runs[0].last) == list(runs[1].last) != list(runs[2].last)


@pytest.mark.slow
def test_each_core_of_an_array_keeps_the_timing_of_one_alone(rng):
    core = SMALL_CORES[1]
    traffics = [malformed.abusive(core, rng, vectors) for vectors in (100, 60)]
    for traffic, played in zip(traffics, harness.play_array(core, traffics), strict=True):
        assert np.array_equal(played.last, harness.play(core, traffic).last)


@pytest.mark.parametrize("core", SMALL_CORES)
def test_short_soak_meets_faults_and_saturation(core):
    counts = soak(core, seed=1, rounds=8, replay="pytest")
    assert counts["vectors"] == 8 * ROUND and counts["faulty"] and counts["saturated"]
