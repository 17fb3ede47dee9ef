"""A test of a design with ports of its own, which unpacks the LLRs and has them judged.

    make sim TOP=packed_top SOURCES=examples/own_packing PRESET=direct NR=4 NT=2 \
        TESTS=examples/own_packing/test_packed_top.py
"""

import cocotb
import numpy as np

from igs_tb.env.bench import Bench
from igs_tb.env.streams import StreamDriver, StreamMonitor
from igs_tb.traffic import directed
from igs_tb.traffic.judge import check_llrs
from igs_tb.traffic.pauses import SHORT
from igs_tb.traffic.tagged import Stimulus


@cocotb.test
async def test_llrs_are_right(dut):
    bench = Bench(dut)
    rows, rx = StreamDriver(dut, "row", SHORT), StreamDriver(dut, "rx", SHORT)
    beats = []
    StreamMonitor(dut, "soft", SHORT).add_callback(beats.append)
    await bench.reset()

    core, stimulus = bench.core, Stimulus(bench.core, bench.rng)
    batches = [stimulus.batch(200), directed.small_llrs(core, stimulus.rng)]
    for batch in [*batches, *(step.batch for step in stimulus.steps())]:
        beats.clear()
        for y, c, bits in zip(batch.y, batch.channel, batch.bits, strict=True):
            rows.append([{"h": row, "n0": batch.n0[c]} for row in batch.h[c]])
            rx.append([{"y": y, "modulations": bits // 2 - 1}])
        await bench.finish()

        words = np.array([[beat["llrs"] >> 10 * b & 1023 for b in range(8)] for beat in beats])
        llr = np.where(words < 512, words, words - 1024).reshape(-1, core.nt, 8)
        check_llrs(core, batch, llr, tolerance=1)  # with no tolerance, bit-true
