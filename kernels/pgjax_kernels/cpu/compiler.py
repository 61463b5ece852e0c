"""The bridge to Numba, with a disk cache that notices changes across files.

Numba's own cache watches only the file of the entry point. Ours is keyed by every file
and constant that the kernel can reach.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import infer_global

from pgjax_kernels.cache import cache_folder
from pgjax_kernels.cpu.jit import HELPERS
from pgjax_kernels.cpu.linking import HelperCompiler, KernelCompiler
from pgjax_kernels.cpu.threads import unbound

log = logging.getLogger("pgjax.compile")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_PARAMETER_TYPES: dict[Any, Any] = {int: numba.types.int64, bool: numba.types.boolean}
_registered: dict[Callable[..., Any], Any] = {}  # Numba refers to these only weakly.


def compile_lazily(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a dispatcher that loads `function` from the cache, or compiles it, when called."""
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    dispatcher.compile = unbound()(dispatcher.compile)  # It imports SciPy.
    return dispatcher


def entry_point(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the machine code for arguments of these types, which has been compiled."""
    return dispatcher.get_overload(tuple(map(numba.typeof, arguments)))


def fingerprint(function: Callable[..., Any]) -> str:
    """Digest all that decides the machine code of `function`."""
    here = Path(__file__)
    files = {
        here.with_stem(name) for name in ("compiler", "intrinsics", "jit", "linking", "lowering")
    }
    facts = {f"{numba.__version__} {vars(numba.config)['BOUNDSCHECK']}"}
    seen, waiting = {function}, [function]
    while waiting:
        current = waiting.pop()
        files.add(Path(current.__code__.co_filename))
        scope = {name: current.__globals__.get(name) for name in current.__code__.co_names}
        cells = (cell.cell_contents for cell in current.__closure__ or ())
        scope.update(zip(current.__code__.co_freevars, cells, strict=True))
        for name, value in scope.items():
            if inspect.isfunction(value) and value in HELPERS and value not in seen:
                seen.add(value)
                waiting.append(value)
            elif isinstance(value, int):
                facts.add(f"{name}={value}")
        for value in (*scope.values(), *current.__annotations__.values()):
            facts.add(str(getattr(value, "_fields", "")))
    facts.update(map(_file_digest, files))
    return hashlib.sha256("\n".join(sorted(facts)).encode()).hexdigest()[:16]


@cache
def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _register_helpers() -> None:
    import pgjax_kernels.cpu.intrinsics  # noqa: F401  (it registers itself)

    for function, options in list(HELPERS.items()):
        if function not in _registered:
            settings = {"nopython": True, "no_cpython_wrapper": True, **_OPTIONS, **options}
            helper = _Helper(function, targetoptions=settings, pipeline_class=HelperCompiler)
            _registered[function] = helper
            infer_global(function, numba.types.Dispatcher(helper))


class _Helper(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Make every `int` parameter an int64, so that one compilation serves all callers."""
        annotations = self.py_func.__annotations__
        kinds = (annotations.get(name) for name in inspect.signature(self.py_func).parameters)
        widened = (_PARAMETER_TYPES.get(kind, arg) for kind, arg in zip(kinds, args, strict=True))
        return super().get_call_template(tuple(widened), kws)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._fingerprint = fingerprint(function)

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        return str(cache_folder() / "numba")

    def get_source_stamp(self) -> str:
        return self._fingerprint

    def get_disambiguator(self) -> str:
        return self._fingerprint


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first load its whole library of implementations, which a hit does not need.
        rtsys.initialize(target_context)
        try:
            loaded = self._load_overload(sig, target_context)
        except Exception:  # A damaged entry can fail in any way. It is only a miss.
            loaded = None
        if loaded is None:
            log.info("compiling for this machine; this happens once and is cached")
            _register_helpers()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                self._save_overload(sig, data)
            except Exception:
                self.flush()  # Start a damaged index afresh.
                self._save_overload(sig, data)
        except OSError as error:
            log.warning(
                "cannot cache compiled code in %s (%s); set PGJAX_CACHE_DIR to a writable folder",
                cache_folder(),
                error.strerror,
            )
