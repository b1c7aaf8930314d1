"""Partitions, checkpoints and Dask, around any verb."""

from jaxdiff.batch.runner import run
from jaxdiff.batch.summary import Summary

__all__ = ["Summary", "run"]
