"""Numba's compiler as a typed decorator, with a cache that never serves old or damaged code.

Numba's own cache watches only a kernel's own file, trusts what it reads, and keeps an index that
two processes can spoil. Here each entry is one file, named for all that went into it.
"""

import hashlib
import logging
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from firmgrid import memory
from firmgrid.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_UNUSED_SECONDS = 30 * 86_400
_CHECKSUM_BYTES = 32
_START_BYTES = 112 * 2**20


def compiled(function: F) -> F:
    """Compile at the first call, and keep the result on disk where that is allowed."""
    kernel = numba.njit(function, no_cfunc_wrapper=True)
    kernel._cache = _Cache(kernel)
    return cast(F, kernel)


def inlined(function: F) -> F:
    """Compile as part of the kernels that call it. It must make no array.

    Numba otherwise counts references to every array at every call, which can cost several times
    the work of a step. Python cannot call it.
    """
    bare = dict.fromkeys(("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"), True)
    return cast(F, numba.njit(function, _nrt=False, error_model="numpy", **bare))


class _Cache:
    """What a Numba dispatcher asks of its cache. Any failure only means compiling afresh."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._entries: dict[object, Path] = {}

    @property
    def cache_path(self) -> Path | None:
        return _folder()

    def load_overload(self, signature: Any, context: Any) -> Any:
        memory.require_room_to_load("SciPy's OpenBLAS, for Numba", _START_BYTES)
        # Loading needs Numba's runtime, but not the registries that take 0.3 s to import.
        rtsys.initialize(context)
        if folder := _folder():
            with suppress(Exception):
                entry = self._entries[signature] = folder / self._name(signature, context)
                return CompileResult._rebuild(context, *pickle.loads(_read(entry)))
        advice = "Later runs will not need to."
        if folder is None:
            advice = "To keep them, set NUMBA_CACHE_DIR to a folder that can be written."
        logging.getLogger(__name__).info("Compiling kernels, which takes a while. %s", advice)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Dynamic globals are addresses in this process.
        if (entry := self._entries.get(signature)) and not result.library.has_dynamic_globals:
            with suppress(Exception):
                _prune(entry)
                _write(entry, dumps(result._reduce()))

    def flush(self) -> None:
        for entry in self._entries.values():
            entry.unlink(missing_ok=True)

    def _name(self, signature: Any, context: Any) -> str:
        """KERNEL.USE-VERSION.nbc. A new version takes the place of others for the same use."""
        tools = sys.version, numba.__version__, np.__version__, context.codegen().magic_tuple()
        use = fingerprint(str(signature), tools, numba.config.BOUNDSCHECK, self._kernel.__module__)
        name = self._kernel.__name__.strip("<>")
        return f"{name}.{use}-{fingerprint(self._kernel, signature)}.nbc"


@cache
def _folder() -> Path | None:
    """Numba chooses: under NUMBA_CACHE_DIR, beside this file, or in the user's own cache."""
    try:
        return Path(numba.njit(cache=True)(compiled).stats.cache_path) / "kernels"
    except (RuntimeError, OSError):
        return None


def _read(entry: Path) -> bytes:
    stored = entry.read_bytes()
    checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(entry, data):
        raise ValueError(f"{entry} is damaged")
    with suppress(OSError):
        os.utime(entry)
    return data


def _write(entry: Path, data: bytes) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(_checksum(entry, data) + data)
        draft.replace(entry)
    finally:
        draft.unlink(missing_ok=True)


def _checksum(entry: Path, data: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + data).digest()


def _prune(entry: Path) -> None:
    """Delete the other versions of `entry`, and whatever no run has used for a month."""
    use = entry.name.rpartition("-")[0]
    for other in entry.parent.glob("*"):
        with suppress(OSError):
            unused = time.time() - other.stat().st_mtime > _UNUSED_SECONDS
            if other != entry and (unused or other.name.startswith(use)):
                other.unlink()
