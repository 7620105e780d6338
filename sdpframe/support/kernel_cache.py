"""Compiled kernels on disk, in files that may be damaged, shared or read-only.

Numba's own index trusts what it reads, and hands damaged machine code to LLVM, which aborts. Here
each signature has one file, which is replaced whole and carries a digest of its content.
"""

import hashlib
import pickle
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from sdpframe.support.calls import reached

# Where the installation leaves the kernels that it has compiled.
INSTALLED = Path(__file__).parents[1] / "compiling" / "kernels"


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Whatever goes wrong, the kernel is compiled again."""

    only_folder: Path | None = None  # in place of the usual two

    def __init__(self, function: Any, *, is_plain: bool) -> None:
        """A kernel `is_plain` if it uses no extension of Numba that has symbols of its own."""
        self._py_func, self._impl, self._is_plain = function, _Reducer(function), is_plain
        self.enable()
        files = dict.fromkeys(part.__code__.co_filename for part in reached(function))
        sources = b"".join(Path(file).read_bytes() for file in files)
        stamp = numba.__version__, hashlib.sha256(sources).hexdigest()
        name, folders = f"{function.__module__}.{function.__qualname__}", [INSTALLED]
        with suppress(RuntimeError):  # no folder is writable
            folders.append(Path(FunctionCache(function).cache_path))
        self._cache_path = self.only_folder or folders[-1]
        self._cache_file = _Files([self.only_folder] if self.only_folder else folders, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            # Numba would first import all of its compiler, of which only hashing adds symbols.
            payload = self._cache_file.payload(self._index_key(sig, target_context.codegen()))
            if payload is None:
                return None
            if self._is_plain and b"hashsecret" not in payload:
                rtsys.initialize(target_context)
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            if self._impl.check_cachable(data):
                self._cache_file.save(self._index_key(sig, data.codegen), self._impl.reduce(data))


class _Reducer(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's way from a kernel to bytes and back, without its need for a writable folder."""

    def __init__(self, function: Any) -> None:
        self._lineno, self._locator = function.__code__.co_firstlineno, None


class _Files:
    """It reads from any of its folders, and writes to the last."""

    def __init__(self, folders: list[Path], name: str, stamp: object) -> None:
        self._folders, self._name, self._stamp = folders, name.replace("<locals>", ""), stamp

    def _file(self, key: Any) -> str:
        digest = hashlib.sha256(repr((key[:2], sys.version_info[:2])).encode()).hexdigest()
        return f"{self._name}.{digest[:16]}.nbc"

    def _seal(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(repr((self._stamp, key)).encode() + payload).digest()

    def payload(self, key: Any) -> bytes | None:
        for folder in self._folders:
            with suppress(OSError):
                content = (folder / self._file(key)).read_bytes()
                if content[:32] == self._seal(key, payload := content[32:]):
                    return payload
        return None

    def load(self, key: Any) -> Any:
        payload = self.payload(key)
        return payload and pickle.loads(payload)

    def save(self, key: Any, data: Any) -> None:
        path, payload = self._folders[-1] / self._file(key), dumps(data)
        draft = path.with_suffix(f".{secrets.token_hex(4)}.part")
        try:
            draft.write_bytes(self._seal(key, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folders[-1].glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)
