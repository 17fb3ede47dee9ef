"""The released import paths of the modules that have moved, for `igs.moved.keep_old_paths`."""

from functools import partial

from igs import moved

# Old and new names, below igs_tb. A package takes its modules with it.
MOVED = {
    "constants": "design.constants",
    "sources": "design.sources",
    "faults": "traffic.malformed",
    "flow": "traffic.flow",
    "pauses": "traffic.pauses",
    "ports": "traffic.packing",
    "rates": "traffic.rates",
    "reference": "traffic.reference",
    "stimulus": "traffic.stimulus",
    "targets": "traffic.targets",
    "bench": "env.bench",
    "checks": "env.checks",
    "fields": "env.fields",
    "link_checks": "env.link_checks",
    "link_table": "env.link_table",
    "links": "env.links",
    "streams": "env.streams",
    "top": "env.ports",
    "builds": "sim.builds",
    "cache": "sim.cache",
    "elaborate": "sim.elaborate",
    "folders": "sim.folders",
    "gtkwave": "sim.gtkwave",
    "harness": "sim.harness",
    "hosted": "sim.cocotb_job",
    "launch": "sim.launch",
    "parallel": "sim.parallel",
    "results": "sim.results",
    "runner": "sim.runner",
    "tools": "sim.tools",
    "bins": "signoff.bins",
    "clipping": "signoff.clipping",
    "coverage": "signoff.coverage",
    "formal": "signoff.formal",
    "matrix": "signoff.matrix",
    "mutation": "signoff.mutation",
    "soak": "signoff.soak",
}
OldNames = partial(moved.OldNames, "igs_tb", MOVED)  # the finder's released name
