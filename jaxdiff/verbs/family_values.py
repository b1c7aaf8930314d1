"""An override's value for a whole family, as factors for its products."""

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.matching import key_groups
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.products import label_text
from jaxdiff.options.verbs import ALL


def sums_needed(overrides: Overrides) -> list[tuple[tuple[str, ...], np.ndarray]]:
    """Each `sum_by` that family values call for, with their rows. Smaller families come first."""
    rows = np.flatnonzero(overrides.has_family_value)
    groups = key_groups(overrides.keys.iloc[rows] != "")
    return [(tuple(used) or (ALL,), rows[chosen]) for used, chosen in groups]


def family_factors(
    overrides: Overrides, rows: np.ndarray, sums: pd.DataFrame, models: tuple[str, ...]
) -> pd.DataFrame:
    """What would make each family's median its value, at every step of the forecast `sums`.

    A sum of 0 cannot be scaled.
    """
    ids = ["/".join(filter(None, keys)) or ALL for keys in overrides.keys.iloc[rows].to_numpy()]
    medians = sums[list(models)].assign(family=label_text(sums["unique_id"]).to_numpy())
    medians["step"] = medians.groupby("family").cumcount() + 1
    cells = medians.melt(["family", "step"], var_name="model", value_name="median")
    cells = cells[cells["median"] > 0].merge(pd.DataFrame({"family": ids, "row": rows}))
    return cells.assign(factor=overrides.rows["value"].to_numpy()[cells["row"]] / cells["median"])
