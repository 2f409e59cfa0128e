"""Blocks: where the columns of a decomposition come from."""
