"""Where a function comes from, and how it reaches a worker."""

import ast
import atexit
import importlib
import shutil
import sys
import sysconfig
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from tailwave.campaign.origin import folder_of
from tailwave.core.outcome import SolveError
from tailwave.errors import InputError, suggest
from tailwave.solvers.files import File, digest_of, gather, load

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_lock = threading.RLock()
_modules: dict[str, ModuleType] = {}


@dataclass(frozen=True)
class Carried:
    """A function object. One from the user's own modules is pickled with its code."""

    function: Callable[..., Any]

    def load(self) -> Callable[..., Any]:
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        inner = getattr(self.function, "func", self.function)
        module = sys.modules.get(getattr(inner, "__module__", ""))
        with _lock:
            listed = cloudpickle.list_registry_pickle_by_value()
            by_value = module and is_users(module) and module.__name__ not in listed
            if by_value:
                cloudpickle.register_pickle_by_value(module)
            try:
                return _unpickled, (cloudpickle.dumps(self.function),)
            except Exception as error:
                raise InputError(
                    f"solver.function: cannot be sent to the workers ({error}). Open files and "
                    'connections inside the function, or name it like "model.py:field".'
                ) from None
            finally:
                if by_value:
                    cloudpickle.unregister_pickle_by_value(module)


def _unpickled(pickled: bytes) -> Carried:
    return Carried(cloudpickle.loads(pickled))


def is_users(module: ModuleType) -> bool:
    """Whether a module is the user's own code, and not an installed library."""
    file = getattr(module, "__file__", None)
    if file is None or module.__name__.partition(".")[0] == "tailwave":
        return module.__name__ == "__main__"
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


@dataclass(frozen=True)
class Script:
    """The function `name` of `module`: an installed one, or the first of `files`."""

    module: str
    name: str
    files: tuple[File, ...]

    def load(self) -> Callable[..., Any]:
        with _lock:
            if self._key not in _modules:
                _modules[self._key] = self._import()
        module = _modules[self._key]
        function: Callable[..., Any] | None = getattr(module, self.name, None)
        if not callable(function):
            own = [
                n for n, f in vars(module).items() if getattr(f, "__module__", 0) == module.__name__
            ]
            cure = suggest(self.name, own) if own else "Define it there."
            raise SolveError(f"{self.module} has no function '{self.name}'. {cure}")
        return function

    @cached_property
    def _key(self) -> str:
        return digest_of(repr([self.module, [(f.path, f.digest) for f in self.files]]).encode())

    def _import(self) -> ModuleType:
        try:
            if self.module.endswith(".py"):
                return self._execute()
            return importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f.lineno for f in frames if f.filename.endswith(Path(self.module).name)]
            where = f", line {lines[-1]}," if lines else ""
            fault = f"{self.module}{where} failed on import: {type(error).__name__}: {error}"
            raise SolveError(fault) from None

    def _execute(self) -> ModuleType:
        main = self.files[0]
        path = main.path
        if not all(file.in_place() for file in self.files):
            folder = Path(tempfile.mkdtemp(prefix="tailwave-function-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            for file in self.files:
                file.write(folder)
            path = folder / main.name
        _prefer_modules_beside(path, self.files)
        # Two campaigns in one process may each have a model.py.
        module = ModuleType(f"{path.stem}_{self._key[:12]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        # Bytecode is dated to the second, and would hide a quick edit of a neighbouring module.
        writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        finally:
            sys.dont_write_bytecode = writes
        return module


def _prefer_modules_beside(script: Path, files: Sequence[File]) -> None:
    """Lets `script` import its neighbours as they are now, and not an earlier campaign's."""
    home = files[0].path.parent
    beside = [f.path.relative_to(home) for f in files[1:] if f.path.is_relative_to(home)]
    names = {path.with_suffix("").parts[0] for path in beside if path.suffix == ".py"}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in names and is_users(module):
            del sys.modules[name]
    sys.path[:] = [str(script.parent), *(p for p in sys.path if p != str(script.parent))]
    importlib.invalidate_caches()


def script_of(campaign: "Campaign", given: str, listed: Sequence[str]) -> Script:
    module, _, name = given.rpartition(":")
    if not module.endswith(".py") and (folder_of(campaign) / f"{module}.py").is_file():
        module += ".py"
    if not module.endswith(".py"):
        return Script(module, name, gather(campaign, listed))
    own = with_imports(campaign, load(campaign, "solver.function", module))
    return Script(own[0].name, name, gather(campaign, listed, own))


def with_imports(campaign: "Campaign", script: File) -> list[File]:
    """A Python file, and the modules beside it that it imports, directly or not."""
    found = [script]
    for file in found:
        for name in _imported(file.content or b""):
            place = script.path.parent / name
            for path in (place.with_suffix(".py"), *sorted(place.rglob("*.py"))):
                if path.is_file() and all(path != known.path for known in found):
                    found.append(load(campaign, "solver", str(path)))
    return found


def _imported(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # Reported when the file is run.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        else:
            continue
        yield from {name.partition(".")[0] for name in names} - {"tailwave"}
