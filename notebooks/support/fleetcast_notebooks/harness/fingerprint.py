"""A key that changes whenever a job's data, settings or code do."""

import ast
import dis
import hashlib
import pickle
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast import HANDED_ON, SUBPACKAGES
from fleetcast_readers.files.attachments import Attachment

PACKAGES = ("fleetcast", "fleetcast_readers", "fleetcast_planner", "fleetcast_notebooks")
# What `import fleetcast` can load on first use, but for stored results, which no job computes with.
_BEHIND_THE_DOOR = [
    *(f"fleetcast.{name}" for name in SUBPACKAGES),
    *(module for name, module in HANDED_ON.items() if name != "results"),
]
_CACHED = type(cache(abs))
_STARTED = time.time()
_DRIVES = {"cvxpy": ["highspy"]}  # libraries that others load for us


@dataclass(frozen=True)
class Description:
    key: str
    needs: dict[str, str]  # our modules and the libraries that it runs, each with its `edition`
    own: set[str]  # the user's modules that it runs

    def applied_to(self, arguments: tuple) -> "Description":
        """Of a call, if this is of a function."""
        call = describe((self.key, arguments))
        return Description(call.key, self.needs | call.needs, self.own | call.own)


def describe(value: Any) -> Description:
    digest = hashlib.sha256()
    describer = _Describer(SimpleNamespace(write=digest.update))
    describer.dump(value)
    own = {module for module in describer.modules if _is_users(module)}
    needs = {name: edition(name) for module in describer.modules - own for name in _reach(module)}
    return Description(digest.hexdigest(), needs, own - {"__main__"})


def fingerprint(value: Any) -> str:
    return describe(value).key


@cache
def edition(module: str) -> str:
    """A library's version, or a checksum of a module of ours. Empty if it is not installed."""
    if _is_ours(module):
        return hashlib.sha256(_read(module)[0].encode()).hexdigest()[:12]
    return _version(module.partition(".")[0]).partition("+")[0]  # CPU and CUDA builds may mix


class _Describer(pickle.Pickler):
    """Pickles code by its content, where plain pickle would record only its name."""

    def __init__(self, sink: Any) -> None:
        super().__init__(sink, protocol=4)
        self.fast = True  # no memo, so equal values give equal bytes however they are shared
        self.seen: dict[int, int] = {}
        self.modules: set[str] = set()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return ("objects", value.tolist())
            return (value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest())
        if isinstance(value, pd.DataFrame):
            return (list(value), value.index.to_numpy(), [c.to_numpy() for _, c in value.items()])
        if isinstance(value, pd.Series):
            return (value.name, value.index.to_numpy(), value.to_numpy())
        if isinstance(value, set | frozenset):
            return sorted(map(fingerprint, value))
        if isinstance(value, Attachment):
            return ("attachment", value.digest)
        if isinstance(value, ModuleType):
            return (value.__name__, self._key(value.__name__), *self._borrowed(value))
        if isinstance(value, CodeType):
            late = [self._key(module) for module in _imported(value)]
            return (value.co_code, value.co_consts, value.co_names, *late)
        if isinstance(value, staticmethod | classmethod):
            return (value.__func__,)
        if isinstance(value, property):
            return (value.fget,)
        if isinstance(value, cached_property):
            return (value.func,)
        if isinstance(value, _CACHED) and _is_users(value.__module__):
            return (value.__wrapped__,)
        if hasattr(type(value), "py_func") or "py_func" in getattr(value, "__dict__", ()):
            return (value.py_func,)  # a numba kernel
        return self._describe(value) if isinstance(value, FunctionType | type) else None

    def _key(self, module: str) -> str:
        self.modules.add(module)
        return _module_key(module)

    def _borrowed(self, module: ModuleType) -> list:
        """The code that a user's module takes from elsewhere."""
        if not _is_users(module.__name__) or id(module) in self.seen:
            return []
        self.seen[id(module)] = len(self.seen)
        kinds = ModuleType, FunctionType, type, _CACHED
        return [member for member in vars(module).values() if isinstance(member, kinds)]

    def _describe(self, code: Any) -> Any:
        module = code.__module__ or "__main__"
        self.modules.add(module)
        if not _is_users(module) and "<" not in code.__qualname__:
            return (module, code.__qualname__, _module_key(module))
        if id(code) in self.seen:
            return ("again", self.seen[id(code)])
        self.seen[id(code)] = len(self.seen)
        if isinstance(code, type):
            members = {
                name: member
                for name, member in vars(code).items()
                if not name.startswith(("__", "_abc_")) or isinstance(member, FunctionType)
            }
            return (code.__qualname__, code.__bases__, members)
        names = sorted(_names(code.__code__) & code.__globals__.keys())
        used = {name: code.__globals__[name] for name in names} if _is_users(module) else module
        cells = [cell.cell_contents for cell in code.__closure__ or ()]
        return (code.__code__, code.__defaults__, code.__kwdefaults__, used, cells)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _imported(code: CodeType) -> list[str]:
    """The modules that a function imports in its body."""
    return [op.argval for op in dis.get_instructions(code) if op.opname == "IMPORT_NAME"]


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in PACKAGES


def _file(module: str) -> str | None:
    if module in sys.modules:
        return getattr(sys.modules[module], "__file__", None)
    spec = find_spec(module.partition(".")[0]) if module else None
    return spec.origin if spec and spec.has_location else None


def _is_users(module: str) -> bool:
    """Is this a notebook, or a module that no installer gave a version?"""
    top = module.partition(".")[0]
    if _is_ours(module) or top in sys.stdlib_module_names:
        return False
    file = _file(module)
    return top == "__main__" or (file is not None and "site-packages" not in file)


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        if not package or package in sys.stdlib_module_names:
            return ""
        # Some are installed under another name than they are imported by.
        return " ".join(map(metadata.version, sorted(set(_distributions().get(package, ())))))


_distributions = cache(metadata.packages_distributions)


def _module_key(module: str) -> str:
    if _is_ours(module):
        return _library_key(module)
    file = _file(module)
    if file and _is_users(module):
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return _version(module.partition(".")[0])


@cache
def _library_key(module: str) -> str:
    """Covers a module of ours, all that it imports from us, and the versions of the rest."""
    parts = [(name, _read(name)[0]) for name in sorted(_reach(module))]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _reach(module: str) -> frozenset[str]:
    """`module`, and whatever it imports through modules of ours."""
    found, waiting = set(), [module]
    if module == "fleetcast":
        waiting += _BEHIND_THE_DOOR
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _read(name)[1]
    return frozenset(found)


@cache
def folder_of(package: str) -> Path:
    """Of one of our four packages. In a checkout they are not side by side."""
    return Path(str(_file(package))).parent


def _source(module: str) -> Path:
    package, *inside = module.split(".")
    path = folder_of(package).joinpath(*inside)
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def edited_since_import(modules: Iterable[str]) -> list[str]:
    """Those of ours whose file may no longer be the code that this process runs."""
    ours = sorted(name for name in modules if _is_ours(name))
    return [name for name in ours if _STARTED < _source(name).stat().st_mtime <= time.time()]


def _home(module: str, name: str) -> str:
    """The module that `from module import name` reaches."""
    if module == "fleetcast" and name in HANDED_ON:
        return HANDED_ON[name]
    inside = f"{module}.{name}"
    return inside if _is_ours(module) and _source(inside).exists() else module


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A module's code, without its comments and docstrings, and the modules that it imports."""
    if not _is_ours(module):
        top = module.partition(".")[0]
        return _version(top), _DRIVES.get(top, [])
    tree = ast.parse(_source(module).read_bytes())
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
            imports += _BEHIND_THE_DOOR if any(a.name == "fleetcast" for a in node.names) else []
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(_home(node.module, alias.name) for alias in node.names)]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return ast.dump(tree), imports
