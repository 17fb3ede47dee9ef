"""Keeps the released import paths of modules that have moved, in this package and in others.

An old name is the same module object as the new one, so a patch made through either holds for both.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

# Old and new names, below igs.
MOVED = {
    "antennas": "noise.antennas",
    "residuals": "noise.residuals",
    "sharing": "noise.sharing",
    "advice": "checks.advice",
    "fit": "checks.fit",
    "omissions": "checks.omissions",
    "problem": "checks.problem",
    "sample": "checks.sample",
    "wording": "checks.wording",
}


def keep_old_paths(package: str, moved: dict[str, str]) -> None:
    """`moved` has old and new names below the package. A subpackage takes its modules with it."""
    finder = OldNames(package, moved)
    sys.meta_path.insert(0, finder)
    vars(sys.modules[package])["__getattr__"] = finder.attribute


class _Alias(Loader):
    """Loads an old name as the module of `target`."""

    def __init__(self, target: ModuleSpec) -> None:
        self._target = target

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._target.name)

    def get_code(self, _name: str) -> CodeType:
        """For `python -m`."""
        loader: Any = self._target.loader
        return loader.get_code(self._target.name)


class OldNames(MetaPathFinder):
    """Must come first in sys.meta_path, or a moved package's modules would be loaded twice."""

    def __init__(self, package: str, moved: dict[str, str]) -> None:
        self._package, self._moved = package, moved

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, below = fullname.partition(".")
        old, dot, rest = below.partition(".")
        if package != self._package or old not in self._moved:
            return None
        new = find_spec(f"{package}.{self._moved[old]}{dot}{rest}")
        if new is None:
            return None
        spec = ModuleSpec(fullname, _Alias(new), origin=new.origin)
        spec.submodule_search_locations = new.submodule_search_locations
        return spec

    def attribute(self, name: str) -> ModuleType:
        """For an old name that is used without an import of its own, after `import igs`."""
        if name not in self._moved:
            raise AttributeError(f"module {self._package!r} has no attribute {name!r}")
        return import_module(f"{self._package}.{name}")
