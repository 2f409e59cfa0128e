"""Kernels: the searches that close the gap on a core of columns."""
