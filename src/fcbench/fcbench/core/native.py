"""Compiling C, and CasADi functions through it, with a cache. The numbers do not change."""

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
_SEAL = 32  # bytes at a library's end: the hash of all before them, which a loader ignores
_LISTENERS: list[Callable[[], None]] = []


@dataclass(frozen=True)
class Compiled:
    function: ca.Function
    address: int  # of the same in memory, for callers in C
    constants: list[float]  # what its last argument must point to


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fcbench")


@contextmanager
def before_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Within this, ``listener`` is called before each run of the C compiler."""
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)


def compile_function(function: ca.Function) -> Compiled | None:
    """None without a working compiler and cache, or with ``FCBENCH_COMPILE=0``.

    The last argument, which the function must not otherwise use, takes the place of every constant
    in the code. Other parameters then give the same code, and find it in the cache.
    """
    if os.environ.get("FCBENCH_COMPILE") == "0":
        return None

    def write() -> Source:
        lifted: list[float] = []
        last = function.n_in() - 1

        def lift(match: re.Match[str]) -> str:
            lifted.append(float(match[2]))
            return f"{match[1]}arg[{last}][{len(lifted) - 1}];"

        return _CONSTANT.sub(lift, without_branches(_source_of(without_repeats(function)))), lifted

    source, constants = cached_source(cache_folder, function, write)
    if (path := library_of(source)) is None:
        return None
    entry = getattr(ctypes.CDLL(str(path)), function.name())
    address = ctypes.cast(entry, ctypes.c_void_p).value or 0
    return Compiled(ca.external(function.name(), str(path)), address, constants or [0.0])


def compiled(function: ca.Function) -> ca.Function:
    """The function in machine code, constants and all, or as it is if that cannot be had."""
    path = library_of(_source_of(function))
    return function if path is None else ca.external(function.name(), str(path))


def library_of(source: str) -> Path | None:
    """A library that loads. One that is damaged in the cache is built again."""
    if os.environ.get("FCBENCH_COMPILE") == "0":
        return None
    target = f"{platform.machine()}{_processor()}{_FLAGS}{_SEAL}"
    key = hashlib.sha256(f"{target}{source}".encode()).hexdigest()[:32]
    try:
        library = cache_folder() / f"{key}.so"
        if library.exists() and not _is_whole(library):
            _tell(f"{library} was damaged, and is compiled again")
            library.unlink(missing_ok=True)
        if not library.exists():
            _build(source, library)
        ctypes.CDLL(str(library))
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        cause = "the C compiler failed" if isinstance(error, subprocess.SubprocessError) else error
        _tell(f"the equations cannot be compiled, and run several times slower: {cause}")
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
def _processor() -> str:
    """What this processor can do, where that is known. A home folder may serve several."""
    with suppress(OSError):
        found = re.search(
            r"^flags\s*:(.*)$", Path("/proc/cpuinfo").read_text("ascii"), re.MULTILINE
        )
        return found[1] if found else ""
    return ""


def _is_whole(library: Path) -> bool:
    """Loading a truncated library would kill the process."""
    data = library.read_bytes()
    return hashlib.sha256(data[:-_SEAL]).digest() == data[-_SEAL:]


@cache
def _tell(text: str) -> None:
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
        command = [
            compiler,
            *_FLAGS,
            *["-march=native"] * bool(_processor()),
            "kernel.c",
            "-o",
            "kernel.so",
            "-lm",
        ]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True, timeout=300)
        data = (built := Path(scratch, "kernel.so")).read_bytes()
        built.write_bytes(data + hashlib.sha256(data).digest())
        # Renaming is atomic, so processes that compile at once do not disturb each other.
        built.replace(library)
