"""Statuses and flags: codes while working, words in tables."""

import enum
from collections.abc import Sequence

import numpy as np
import pandas as pd


class Status(enum.IntEnum):
    OK = 0
    TOO_SHORT = 1
    NO_SALES = 2
    INACTIVE = 3
    NOT_IDENTIFIED = 4
    NOT_CONVERGED = 5
    PRE_LAUNCH = 6


class Flag(enum.IntFlag):
    RUNAWAY = enum.auto()
    INTERMITTENT = enum.auto()
    LAUNCH_UNSEEN = enum.auto()
    PEAK_AT_LAUNCH = enum.auto()
    NO_PEAK_IN_SIGHT = enum.auto()
    PRIOR_LED = enum.auto()
    UNUSUAL_VOLUME = enum.auto()
    FALLBACK = enum.auto()
    MARKET_EXCEEDED = enum.auto()
    OUTLIER = enum.auto()
    STOCK_OUT = enum.auto()
    NOT_IN_SUM = enum.auto()
    NO_LAST_BUY = enum.auto()
    MEAN_IN_TAIL = enum.auto()
    MARKET_ASSUMED = enum.auto()
    DRIVER_NOT_IDENTIFIED = enum.auto()
    DRIVER_NOT_POSITIVE = enum.auto()
    POOR_MIXING = enum.auto()
    OVERRIDDEN = enum.auto()


def words(choices: Sequence[str], codes: np.ndarray) -> pd.Index:
    """`choices[code]` for each code, as a column of text."""
    return pd.Index(list(choices) or [""]).take(codes)


def status_words(codes: np.ndarray) -> pd.Index:
    return words([status.name.lower() for status in Status], codes)


def flag_words(masks: np.ndarray) -> pd.Index:
    """Each mask's flags, joined by commas."""
    codes, distinct = pd.factorize(masks)
    choices = [",".join(str(flag.name).lower() for flag in Flag(int(x))) for x in distinct]
    return words(choices, codes)
