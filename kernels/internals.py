"""What the kernels need of Numba beyond its public interface. Each is looked for before it is used."""

import functools
import importlib

import numba

_USED = {
    "numba.core.base": ["BaseContext"],
    "numba.core.caching": [
        "FunctionCache._index_key", "FunctionCache.load_overload", "FunctionCache.save_overload",
        "IndexDataCacheFile.load", "IndexDataCacheFile.save",
    ],
    "numba.core.cgutils": ["alloca_once", "for_range_slice", "get_or_insert_function"],
    "numba.core.codegen": ["CPUCodegen", "JITCodeLibrary.enable_object_caching"],
    "numba.core.compiler": ["Compiler.define_pipelines"],
    "numba.core.dispatcher": ["Dispatcher.get_call_template"],
    "numba.core.types": ["unliteral"],
    "numba.core.datamodel": ["DataModelManager"],
    "numba.core.registry": ["cpu_target"],
    "numba.core.typing.templates": ["AbstractTemplate", "Signature", "infer_global", "signature"],
    "numba.np.arrayobj": ["populate_array"],
}  # fmt: skip


def require_numba() -> None:
    if vars(numba.config)["DISABLE_JIT"]:
        raise ImportError("mhsim's kernels exist only in compiled form, so unset NUMBA_DISABLE_JIT to use it")
    for module, names in _USED.items():
        for name in names:
            try:
                functools.reduce(getattr, name.split("."), importlib.import_module(module))
            except (ImportError, AttributeError):
                raise ImportError(
                    f"Numba {numba.__version__} has no {module}.{name}, which mhsim uses; upgrade mhsim, or "
                    "install an earlier Numba"
                ) from None
