"""Know a lack of memory in its many guises, and say so in one way."""

import errno
import mmap
import sys
from functools import cache

_SIGNS = (
    "bad_alloc",
    "can't start new thread",
    "cannot allocate memory",
    "failed to map segment",
    "out of memory",
)
_AMPLE_BYTES = 256 * 2**20


def limit_bytes() -> int | None:
    """What `ulimit -v` or `ulimit -d` allows this process, if either is set."""
    if sys.platform == "win32":
        return None
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def reserve(size_bytes: int) -> mmap.mmap:
    """Claim memory until the result is closed. None of it is touched, so this costs nothing."""
    return mmap.mmap(-1, size_bytes, access=mmap.ACCESS_COPY)


def has_room(size_bytes: int = _AMPLE_BYTES) -> bool:
    try:
        reserve(size_bytes).close()
    except (OSError, MemoryError):
        return False
    return True


@cache
def require_room_to_load(library: str, size_bytes: int) -> None:
    """Some builds of OpenBLAS ask for ever for memory that they are refused, so ask first, once."""
    if not has_room(size_bytes):
        raise MemoryError(f"no room to load {library}")


def ran_out(error: BaseException | None) -> bool:
    """Whether `error`, or one that led to it, was for lack of memory."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        from_library = isinstance(error, ImportError | OSError | RuntimeError)
        if from_library and any(sign in str(error).lower() for sign in _SIGNS):
            return True
        error = error.__cause__ or error.__context__
    return False


def shortage_words() -> str:
    limit = limit_bytes()
    allowed = "" if limit is None else f" (ulimit allows this process {limit / 1e6:,.0f} MB)"
    return (
        f"ran out of memory{allowed}. Give firmgrid more, or use fewer steps: a shorter window "
        "in [time], or a longer time.step_minutes."
    )
