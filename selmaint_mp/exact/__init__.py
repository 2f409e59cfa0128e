"""Exact methods: the solver adapter, reductions, and the loops that close a gap."""
