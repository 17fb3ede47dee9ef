"""Verilator's builds. Each piece is cached, so cocotb and the harness share one compiled design.

A build is made from the front end's text alone, so an edit meanwhile cannot leave it stale.
"""

import os
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from igs_tb.design import elaboration, front_end
from igs_tb.design.compilation import Compilation
from igs_tb.design.sources import Design
from igs_tb.host import tools
from igs_tb.host.cache import cached
from igs_tb.sim import cxx
from igs_tb.sim.cxx import HOT

_VERILATE = (
    *("--cc", "--prefix", "Vtop", "--vpi", "-Mdir", "cc"),
    *("--x-assign", "unique", "--x-initial", "unique"),
)
_CONTROL = """`verilator_config
public_flat_rw -module "{}" -var "*"
public_flat_rd -module "igs_gsmu" -var "n_valid"
"""  # the second is for the timing diagram


@dataclass(frozen=True)
class Main:
    """The C++ program around a Verilated design."""

    source: Path
    optimise: str
    link: Sequence[str] = ()


def verilated(
    design: Design | Compilation, main: Main, *, waves: bool = False, coverage: Sequence[str] = ()
) -> Path:
    """An executable of the design and `main`. VPI sees the signals of the top module only.

    `coverage` has the kinds to count: "line" and "toggle".
    """
    compiler = tools.require("g++")
    found = front_end.read(design) if isinstance(design, Design) else design
    defines = (f"-DVM_TRACE={waves:d}", f"-DVM_COVERAGE={bool(coverage):d}")
    options, runtime = [], ["verilated", "verilated_threads", "verilated_dpi", "verilated_vpi"]
    if waves:
        options.append("--trace-vcd")
        runtime.append("verilated_vcd_c")
    if coverage:
        options += [f"--coverage-{kind}" for kind in coverage]
        runtime.append("verilated_cov")
    with ThreadPoolExecutor(1) as pool:
        shared = pool.submit(lambda: [cxx.runtime(name) for name in runtime])
        model = _model(found, options, defines)
    c_texts = [cxx.preprocessed(file, model) for file in found.c_files]

    def make(folder: Path) -> None:
        flags = [main.optimise, *defines]
        header = [f"-I{model}", *cxx.precompiled(flags)]
        cxx.compile_file(main.source, folder / "main.o", [*flags, *header])
        for index, text in enumerate(c_texts):
            (source := folder / f"dpi{index}.ii").write_bytes(text)
            cxx.compile_file(source, source.with_suffix(".o"), [HOT])
        objects = [*sorted(folder.glob("*.o")), *cxx.objects_of(model), *shared.result()]
        tools.run([compiler, "-s", "-pthread", "-o", "program", *objects, *main.link], folder)

    libraries = [flag for flag in main.link if not flag.startswith("-L")]
    key = model.name, main.source.read_bytes(), main.optimise, libraries, c_texts
    return cached(main.source.stem, key, make) / "program"


def _model(found: Compilation, options: Sequence[str], defines: Sequence[str]) -> Path:
    """A folder with the design's objects, and the headers of its class and of its DPI."""
    design, ((name, text),) = found.design, found.texts.items()
    arguments, text = elaboration.verilator_input(design, text, found.language, found.parameters)
    arguments, control = [*_VERILATE, *arguments, *options], _CONTROL.format(design.top)

    def make(folder: Path) -> None:
        if os.isatty(2):  # the standard error, which may be closed
            print(f"\rCompiling {design}; later runs reuse it", file=sys.stderr)
        (folder / "top.vlt").write_text(control)
        (folder / name).write_bytes(text)
        tools.verilator([*arguments, "top.vlt", name], folder)
        generated = folder / "cc"
        cxx.compile_model(generated, folder, defines)
        shutil.copy(generated / "Vtop.h", folder)
        if (dpi := generated / "Vtop__Dpi.h").exists():  # a user's C knows it by either name
            shutil.copy(dpi, folder)
            shutil.copy(dpi, folder / f"V{design.top}__Dpi.h")
        shutil.rmtree(generated)

    return cached(design.top, (cxx.toolchain(), text, arguments, control), make)
