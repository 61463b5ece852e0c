"""Building the units whose source has changed, on several cores."""

import gc
import os
import re
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from pgjax_kernels.native import files, stamps
from pgjax_kernels.native.fingerprint import fingerprint, functions_of
from pgjax_kernels.native.kernel import DEVICE_UNITS, UNITS, kernels_of
from pgjax_kernels.toolchain.machine_code import (
    GPU_TARGET,
    Target,
    emit_object,
    flavours_for,
    host_triple,
)
from pgjax_kernels.toolchain.shared_library import link
from pgjax_kernels.toolchain.workers import run_tasks

_HAS_KERNELS = re.compile(r"^from pgjax_kernels\.native\.kernel import", re.MULTILINE)
#: Numba makes millions of objects that stay, which the collector would keep going through.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class Product(NamedTuple):
    unit: str
    target: Target
    path: str


def build_checkout(packages: Sequence[Path]) -> list[Product]:
    """Bring a checkout's machine code up to date, and return the files that a wheel needs.

    The flavour with bounds checking is built too if it is the one that the environment asks for.
    """
    os.makedirs(files.FOLDER, exist_ok=True)
    sources = (path for package in packages for path in package.rglob("*.py"))
    before = stamps.stamps_of(os.path.relpath(path, files.FOLDER) for path in sources)
    units = units_in(packages)
    products = build(units, [*host_targets(), GPU_TARGET], files.FOLDER)
    _remove_others(products)
    if os.environ.get("PGJAX_MACHINE_CODE") == files.CHECKED:
        _remove_others(build(units, host_targets(is_checked=True), files.FOLDER))
    stamps.record(before, {unit: fingerprint(kernels_of(unit)) for unit in units})
    return products


def units_in(packages: Sequence[Path]) -> list[str]:
    """Import the modules of these packages that have compiled code, and return their units."""
    for package in packages:
        for path in sorted(package.rglob("*.py")):
            if _HAS_KERNELS.search(path.read_text("utf-8")):
                parts = path.relative_to(package.parent).with_suffix("").parts
                import_module(".".join(parts).removesuffix(".__init__"))
    names = {package.name for package in packages}
    return [unit for unit in UNITS if unit.partition(".")[0] in names]


def host_targets(is_checked: bool = False) -> list[Target]:
    flavours = [files.CHECKED] if is_checked else flavours_for(host_triple())
    return [Target(host_triple(), flavour, files.usual_suffix()) for flavour in flavours]


def build(units: Sequence[str], targets: Sequence[Target], folder: str) -> list[Product]:
    """Bring `folder` up to date, and return its files. Either all targets are checked or none."""
    products = [product for unit in units for product in _products(unit, targets, folder)]
    stale: dict[str, list[Product]] = {}
    for product in products:
        if not _is_whole(product.path):
            stale.setdefault(product.unit, []).append(product)
    if stale:
        print(f"pgjax: compiling {len(stale)} of {len(units)} units of kernels", file=sys.stderr)
        largest_first = sorted(stale, key=lambda unit: -len(functions_of(kernels_of(unit))))
        run_tasks(_build_unit, {unit: stale[unit] for unit in largest_first})
    return products


def _remove_others(products: Sequence[Product]) -> None:
    """Delete what was built from earlier sources."""
    current = {Path(product.path) for product in products}
    for folder in {path.parent for path in current}:
        for path in set(folder.iterdir()) - current:
            if not path.name.startswith("."):  # Another build is still writing that one.
                path.unlink(missing_ok=True)


def _products(unit: str, targets: Sequence[Target], folder: str) -> Iterator[Product]:
    digest = fingerprint(kernels_of(unit))
    for target in (each for each in targets if each != GPU_TARGET or unit in DEVICE_UNITS):
        path = files.path_of(folder, target.flavour, unit, digest, target.suffix)
        yield Product(unit, target, path)


def _is_whole(path: str) -> bool:
    return os.path.exists(path) and files.unsealed(Path(path).read_bytes()) is not None


def _build_unit(unit: str, products: Sequence[Product]) -> None:
    """Compile once, and emit for each target. This runs in a process of its own."""
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]  # The user's settings for Numba are not meant for our build.
    os.environ["NUMBA_BOUNDSCHECK"] = str(int(products[0].target.flavour == files.CHECKED))
    from pgjax_kernels.toolchain.compiler import compile_unit
    from pgjax_kernels.toolchain.ptx import emit_ptx

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    import_module(unit)
    module = compile_unit(UNITS[unit])
    for _, target, path in products:
        code = emit_ptx(DEVICE_UNITS[unit]) if target == GPU_TARGET else emit_object(module, target)
        if target.suffix == files.LIBRARY:
            files.write_whole(path, link(code))
        else:
            files.write_sealed(path, code)
