"""Compiling CasADi functions to machine code, with a cache. The numbers do not change."""

import hashlib
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import casadi as ca

_CONSTANT = re.compile(r"^( *a\d+=)(-?\d[\d.]*(?:e[-+]\d+)?);$", re.MULTILINE)
# Fused multiply-adds would round differently from CasADi's interpreter.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fcbench")


def compile_function(function: ca.Function) -> tuple[ca.Function, list[float]] | None:
    """The compiled function, and the array that its last argument must point to.

    That argument, which the function must not otherwise use, takes the place of every constant
    in the code. Other parameters then give the same code, and find it in the cache. Returns
    None without a working compiler and cache, or with ``FCBENCH_COMPILE=0``.
    """
    constants: list[float] = []

    def lift(match: re.Match[str]) -> str:
        constants.append(float(match[2]))
        return f"{match[1]}arg[{function.n_in() - 1}][{len(constants) - 1}];"

    native = _load(function, lambda source: _CONSTANT.sub(lift, source))
    return None if native is None else (native, constants or [0.0])


def compiled(function: ca.Function) -> ca.Function:
    """The function in machine code, constants and all, or as it is if that cannot be had."""
    return _load(function, lambda source: source) or function


def _load(function: ca.Function, edit: Callable[[str], str]) -> ca.Function | None:
    if os.environ.get("FCBENCH_COMPILE") == "0":
        return None
    generator = ca.CodeGenerator(function.name())
    generator.add(function)
    source = edit(generator.dump())
    key = hashlib.sha256(f"{platform.machine()}{_FLAGS}{source}".encode()).hexdigest()[:32]
    try:
        library = cache_folder() / f"{key}.so"
        if not library.exists():
            _build(source, library)
        return ca.external(function.name(), str(library))
    except (OSError, RuntimeError, subprocess.SubprocessError):
        return None


def _build(source: str, library: Path) -> None:
    compiler = shutil.which(os.environ.get("CC", "cc"))
    if compiler is None:
        raise FileNotFoundError("no C compiler")
    library.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=library.parent) as scratch:
        Path(scratch, "kernel.c").write_text(source, encoding="ascii")
        command = [compiler, *_FLAGS, "kernel.c", "-o", "kernel.so", "-lm"]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True, timeout=300)
        # Renaming is atomic, so processes that compile at once do not disturb each other.
        Path(scratch, "kernel.so").replace(library)
