"""The latency and throughput that the benches and the report hold the presets to."""

from dataclasses import replace

from igs.core import LANE_COUNTS, PRESETS, Core

ASSUMED_MHZ = 308
RESOURCE_BLOCK = 12  # vectors that share a channel
DIRECT_REUSE = 2 * RESOURCE_BLOCK  # at which the direct preset is rated
PAPER_LATENCY = {1: 202, 2: 219, 3: 236}  # clocks, by K
WIDE_LATENCY = {1: 206, 2: 223, 3: 240}
DIRECT_LATENCY = 393

# With a new channel for each vector, these make the most of their solvers.
FOUR_LANES = replace(Core.preset("paper"), y_lanes=4, h_lanes=4)
FOUR_LANES_LATENCY = 110  # with K = 1
DIRECT_TWO_LANES = replace(Core.preset("direct"), h_lanes=2)

# The most clocks per vector that pass, at 128x8. Lower them when the design gets faster.
BOUNDS = {"paper": 128, "wide": 16, "direct": 8, "array": 3.2, "lanes": 32}
BOUNDS_BY_ITERATIONS = {"paper": {"2": 128.0, "3": 128.0}, "wide": {"2": 16.5, "3": 25.0}}
DIRECT_BOUNDS_BY_REUSE: dict[int, float] = {
    1: 128,
    RESOURCE_BLOCK: 10.7,
    DIRECT_REUSE: BOUNDS["direct"],
}
DIRECT_TWO_LANES_BOUNDS: dict[int, float] = {1: 64, RESOURCE_BLOCK: 8}
DIRECT_BOUNDS_BY_CORES = {3: 2.68, 4: 2}  # 2.68 carries 100 MHz of 5G at a clock of 245.76 MHz
# Other direct sizes, as antennas, users and interferers, `with_fewest_lanes` at a RESOURCE_BLOCK.
DEPLOYED = {
    (2, 1, 0): 2,
    (4, 2, 0): 2,
    (4, 4, 0): 4,
    (8, 2, 2): 4,
    (8, 4, 0): 4,
    (64, 8, 0): 8,
    (64, 8, 4): 12,
    (64, 16, 0): 21.4,
}
EARLY_STOP_BOUND = 33  # 32.2, with room for a change in rounding

CLOCKS_PER_VECTOR = {Core.preset(name): most for name, most in BOUNDS.items() if name in PRESETS}


def sharings(core: Core) -> list[int]:
    """The vectors on each channel with which a bench measures throughput."""
    if core.direct:
        return [1, DIRECT_REUSE]
    return [1, RESOURCE_BLOCK] if core.y_lanes > 1 else [1]


def with_fewest_lanes(nr: int, nt: int, interferers: int = 0) -> Core:
    """The direct build whose y port just keeps up with the solver: NR / order lanes, rounded up."""
    core = Core.preset("direct", nr, nt, interferers)
    enough = [lanes for lanes in LANE_COUNTS if lanes * core.order >= nr]
    return replace(core, y_lanes=min(enough, default=core.y_lanes))


def fast_channel_bounds(core: Core) -> dict[int, float]:
    """Clocks per vector of a DEPLOYED size, by the vectors on each channel.

    A channel takes the H port a clock for each beat, and the factorisation order^2. The bounds are
    for a single vector, and for the fewest that keep the solver busy.
    """
    channel = max(core.h_beats, core.order**2)
    return {1: channel, channel // core.order: core.order}
