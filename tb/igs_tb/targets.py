"""The latency and throughput that the benches and the report hold the presets to, at 128x8."""

from igs.core import PRESETS, Core

ASSUMED_MHZ = 308
RESOURCE_BLOCK = 12  # vectors that share a channel
PAPER_LATENCY = {1: 202, 2: 219, 3: 236}  # clocks, by K

# The most clocks per vector that pass. Lower them when the design gets faster.
BOUNDS = {"paper": 128, "wide": 16, "array": 3.2}
BOUNDS_BY_ITERATIONS = {"paper": {"2": 128.0, "3": 128.0}, "wide": {"2": 16.5, "3": 25.0}}
EARLY_STOP_BOUND = 33  # 32.2, with room for a change in rounding

CLOCKS_PER_VECTOR = {Core.preset(name): most for name, most in BOUNDS.items() if name in PRESETS}
