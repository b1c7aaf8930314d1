"""Partitions, checkpoints and Dask, around any verb."""

from jaxdiff.batch.runner import run, run_to_outcome
from jaxdiff.batch.summary import Summary

__all__ = ["Summary", "run", "run_to_outcome"]
