"""Ordinary least squares, with plain and clustered standard errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtr


def regress(y: np.ndarray, terms: Mapping[str, np.ndarray], cluster: np.ndarray) -> pd.DataFrame:
    """One row per term. A term that the earlier ones already explain is left out.

    With G clusters, the clustered covariance is the sandwich times G/(G-1)*(n-1)/(n-k), and its
    t test has G-1 degrees of freedom. What too few rows or clusters leave unknown is null.
    """
    names = _independent(terms)
    x = np.column_stack([terms[name] for name in names])
    (count, size), (member, clusters) = x.shape, pd.factorize(cluster)
    scale = np.linalg.norm(x, axis=0)
    projection = np.linalg.pinv(x / scale) / scale[:, None]
    estimate = projection @ y
    residual = y - x @ estimate
    dof, between = (d if d > 0 else np.nan for d in (count - size, len(clusters) - 1))
    se = np.sqrt(residual @ residual / dof * (projection**2).sum(1))
    pulls = np.array([np.bincount(member, row * residual) for row in projection])
    clustered = np.sqrt((pulls**2).sum(1) * len(clusters) / between * (count - 1) / dof)
    with np.errstate(all="ignore"):
        columns = {
            "term": names,
            "estimate": estimate,
            "se": se,
            "p_value": 2 * stdtr(dof, -abs(estimate / se)),
            "se_clustered": clustered,
            "p_clustered": 2 * stdtr(between, -abs(estimate / clustered)),
            "r_squared": 1 - residual @ residual / (count * y.var()),
        }
    return pd.DataFrame(columns)


def _independent(terms: Mapping[str, np.ndarray]) -> list[str]:
    names: list[str] = []
    basis = np.empty((0, len(next(iter(terms.values())))))
    for name, column in terms.items():
        rest = column - (basis @ column) @ basis
        if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column):
            names.append(name)
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    return names
