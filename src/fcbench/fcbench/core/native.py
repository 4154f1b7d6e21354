"""Compiles C code and CasADi functions, and caches the libraries. The numbers do not change."""

import ctypes
import hashlib
import logging
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import casadi as ca

from fcbench.core.kernel_code import without_branches, without_repeats
from fcbench.core.source_cache import Source, cached_source

_CONSTANT = re.compile(r"^( *a\d+=)(-?\d[\d.]*(?:e[-+]\d+)?);$", re.MULTILINE)
# Fused multiply-adds would round differently from CasADi's interpreter.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")
# The equations clip at every turn, and a call there costs a third of their time.
_HELPER = re.compile(r"^(casadi_real casadi_(?:fmin|fmax|fabs|sq|sign)\()", re.MULTILINE)
_WITHOUT_CALLS = {
    "return fmin(x, y);": "return x<y || y!=y ? x : y;",
    "return fmax(x, y);": "return x>y || y!=y ? x : y;",
}
_CHECKSUM_BYTES = 32  # a SHA-256 hash that is appended to each library, and that a loader ignores
_LISTENERS: list[Callable[[], None]] = []


@dataclass(frozen=True)
class Compiled:
    """Holds a CasADi function that has been compiled to machine code."""

    function: ca.Function
    address: int  # of the machine code, for callers in C
    constants: list[float]  # what its last argument must point to


def cache_folder() -> Path:
    """Returns the folder in which compiled libraries are kept."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fcbench")


@contextmanager
def before_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Calls ``listener`` before each run of the C compiler within this context."""
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)


def compile_function(function: ca.Function) -> Compiled | None:
    """Returns the function compiled, with its constants passed as its last argument.

    The function must not otherwise use that argument. Models that differ only in their parameters
    then give the same code, and share one library in the cache.

    The result is None without a working compiler and cache, or with ``FCBENCH_COMPILE=0``.
    """
    if os.environ.get("FCBENCH_COMPILE") == "0":
        return None

    def generate_source() -> Source:
        extracted: list[float] = []
        last_argument = function.n_in() - 1

        def extract_constant(match: re.Match[str]) -> str:
            extracted.append(float(match[2]))
            return f"{match[1]}arg[{last_argument}][{len(extracted) - 1}];"

        return _CONSTANT.sub(
            extract_constant, without_branches(_source_of(without_repeats(function)))
        ), extracted

    source, constants = cached_source(cache_folder, function, generate_source)
    if (path := library_of(source)) is None:
        return None
    entry = getattr(ctypes.CDLL(str(path)), function.name())
    address = ctypes.cast(entry, ctypes.c_void_p).value or 0
    return Compiled(ca.external(function.name(), str(path)), address, constants or [0.0])


def compiled(function: ca.Function) -> ca.Function:
    """Returns the function compiled with its constants, or unchanged if that is not possible."""
    path = library_of(_source_of(function))
    return function if path is None else ca.external(function.name(), str(path))


def library_of(source: str) -> Path | None:
    """Returns the path of a library built from this C source, or None if there can be none.

    A library that is damaged in the cache is built again.
    """
    if os.environ.get("FCBENCH_COMPILE") == "0":
        return None
    target = f"{platform.machine()}{_processor_flags()}{_FLAGS}{_CHECKSUM_BYTES}"
    key = hashlib.sha256(f"{target}{source}".encode()).hexdigest()[:32]
    try:
        library = cache_folder() / f"{key}.so"
        if library.exists() and not _is_intact(library):
            _warn_once(f"{library} was damaged, and is compiled again")
            library.unlink(missing_ok=True)
        if not library.exists():
            _build(source, library)
        ctypes.CDLL(str(library))
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        cause = "the C compiler failed" if isinstance(error, subprocess.SubprocessError) else error
        _warn_once(f"the equations cannot be compiled, and run several times slower: {cause}")
        return None
    return library


def _source_of(function: ca.Function) -> str:
    generator = ca.CodeGenerator(function.name())
    generator.add(function)
    source: str = _HELPER.sub(r"static inline \1", generator.dump())
    for call, comparison in _WITHOUT_CALLS.items():
        source = source.replace(call, comparison)
    return source


@cache
def _processor_flags() -> str:
    """Returns the processor's features, if known. Several computers may share one cache."""
    with suppress(OSError):
        flags = re.search(
            r"^flags\s*:(.*)$", Path("/proc/cpuinfo").read_text("ascii"), re.MULTILINE
        )
        return flags[1] if flags else ""
    return ""


def _is_intact(library: Path) -> bool:
    """Returns whether the checksum is right. Loading a truncated library kills the process."""
    data = library.read_bytes()
    return hashlib.sha256(data[:-_CHECKSUM_BYTES]).digest() == data[-_CHECKSUM_BYTES:]


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("fcbench").warning(text)


def _build(source: str, library: Path) -> None:
    name = os.environ.get("CC", "cc")
    if (compiler := shutil.which(name)) is None:
        raise FileNotFoundError(f"there is no C compiler '{name}'")
    library.parent.mkdir(parents=True, exist_ok=True)
    for listener in _LISTENERS:
        listener()
    with TemporaryDirectory(dir=library.parent) as scratch:
        Path(scratch, "kernel.c").write_text(source, encoding="ascii")
        architecture = ["-march=native"] if _processor_flags() else []
        command = [compiler, *_FLAGS, *architecture, "kernel.c", "-o", "kernel.so", "-lm"]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True, timeout=300)
        built = Path(scratch, "kernel.so")
        data = built.read_bytes()
        built.write_bytes(data + hashlib.sha256(data).digest())
        # Renaming is atomic, so processes that compile at once do not disturb each other.
        built.replace(library)
