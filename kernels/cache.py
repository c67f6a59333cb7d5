"""A disk cache of compiled kernels that never returns other code than was asked for."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path

import numba
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import CPUCodegen


def _source_digest() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {vars(numba.config)['BOUNDSCHECK']}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


_DIGEST = _source_digest()  # of the code that was imported, whatever is edited later


class _KeyedFile(IndexDataCacheFile):
    """Numba writes its index before the data, and reuses file numbers.

    So after a failed write, or a race between two kinds of CPU, the index can name a file that holds
    other code. Each file therefore carries its own key.
    """

    def save(self, key: object, data: object) -> None:
        super().save(key, (key, data))

    def load(self, key: object) -> object:
        stored = super().load(key)
        return stored[1] if stored is not None and stored[0] == key else None


class PackageCache(FunctionCache):
    """Keyed on every kernel file, since Numba alone misses a change to a callee in another."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _KeyedFile(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: object, codegen: CPUCodegen) -> tuple[object, ...]:
        return (*super()._index_key(sig, codegen), _DIGEST)

    def load_overload(self, sig: object, target_context: BaseContext) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged cache fails in many ways; compiling again mends them all.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
