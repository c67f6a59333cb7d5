"""Compiled kernels: arrays and numbers in, arrays out. Private, and free to change."""

from .internals import require_numba

require_numba()
