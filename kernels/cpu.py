"""The CPU that Numba compiles for, which its settings can make another than this one."""

from numba.core.registry import cpu_target


def cpu_name() -> str:
    return str(cpu_target.target_context.codegen().magic_tuple()[1])


def has_avx512() -> bool:
    return "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")
