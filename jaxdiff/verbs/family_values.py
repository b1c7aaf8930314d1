"""An override's value for a whole family, as factors for its products."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.matching import key_groups
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.products import label_text
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.options.verbs import ALL


def sums_needed(overrides: Overrides) -> list[tuple[tuple[str, ...], np.ndarray]]:
    """Each `sum_by` that family values call for, with their rows. Smaller families come first."""
    rows = np.flatnonzero(overrides.has_family_value)
    groups = key_groups(overrides.keys.iloc[rows] != "")
    return [(tuple(used) or (ALL,), rows[chosen]) for used, chosen in groups]


def with_family_factors(
    overrides: Overrides,
    rows: np.ndarray,
    sums: pd.DataFrame,
    models: tuple[str, ...],
    calendar: Calendar,
) -> Overrides:
    """With what makes each family's median its value. `sums` is the forecast of those families.

    Of two values for one family and period, the later counts.
    """
    ids = ["/".join(filter(None, keys)) or ALL for keys in overrides.keys.iloc[rows].to_numpy()]
    first, last = overrides.ordinals(calendar)
    value = overrides.rows["value"].to_numpy()
    stated = pd.DataFrame(
        {"family": ids, "row": rows, "first": first[rows], "last": last[rows], "value": value[rows]}
    )
    ordinal, family = calendar.to_ordinals(sums["ds"]), label_text(sums["unique_id"]).to_numpy()
    medians = sums[list(models)].assign(family=family, at=ordinal, step=ordinal - ordinal.min() + 1)
    cells = stated.merge(medians.melt(["family", "at", "step"], var_name="model", value_name="sum"))
    cells = cells[cells["at"].between(cells["first"], cells["last"])]
    cells = cells.drop_duplicates(["family", "model", "step"], keep="last")

    scalable, warnings = cells["sum"] > 0, list(overrides.warnings)
    if len(unmet := cells["row"][~scalable & (cells["value"] > 0)].unique()):
        warnings.append(
            f"These rows of overrides are not met in every period: {overrides.named(unmet)}. "
            "A family that is forecast to sell nothing cannot be scaled, so give a product a value."
        )
    earlier = overrides.family_factors
    if len(crossed := earlier["row"][earlier["step"].isin(cells["step"])].unique()):
        warnings.append(
            f"These rows of overrides may not be met: {overrides.named(crossed)}. Values for "
            "families of another kind act on top of them, where they share products."
        )
    more = cells[scalable].assign(factor=lambda x: x["value"] / x["sum"])[earlier.columns]
    factors = pd.concat([earlier, more], ignore_index=True) if len(earlier) else more
    return replace(overrides, family_factors=factors, warnings=tuple(warnings))
