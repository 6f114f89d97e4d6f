"""The former paths of modules that have moved, so that released programs keep working."""

import sys
import tomllib
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

MOVED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def homes(former: str) -> list[str]:
    return [MOVED[former]] if isinstance(MOVED[former], str) else MOVED[former]


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        has_children = any(former.startswith(f"{name}.") for former in MOVED)
        return ModuleSpec(name, self, is_package=has_children)

    def exec_module(self, alias: ModuleType) -> None:
        modules = [import_module(home) for home in homes(alias.__name__)]
        if len(modules) == 1 and not hasattr(alias, "__path__"):
            sys.modules[alias.__name__] = modules[0]  # the module itself, so that patches reach it
            return
        names = {name: value for module in modules for name, value in vars(module).items()}
        for name, value in names.items():
            if f"{alias.__name__}.{name}" in MOVED:
                # Imported later, this former module would replace a function of the same name.
                if not isinstance(value, ModuleType):
                    import_module(f"{alias.__name__}.{name}")
                    setattr(alias, name, value)
            elif not name.startswith("__"):
                setattr(alias, name, value)
        vars(alias)["__getattr__"] = former_attributes(alias.__name__)


def install() -> None:
    sys.meta_path.append(_Finder())


def former_attributes(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, for code that says `data.fleets` without importing it."""

    def lookup(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return lookup
