"""What a prior's drivers, seasons and holidays gained on held-out products, for people."""

from jaxdiff.forecasters.effects.dates import HOLIDAY
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.effects.terms import source_of
from jaxdiff.options.types import Json


def gain_rows(saved: Json | None) -> list[Json]:
    """From the prior's part. `gain` is the share of the error that was saved."""
    effects = None if saved is None else Effects.from_json(saved)
    if effects is None or effects.learnt is None:
        return []
    design, gains = effects.learnt[0], effects.gains
    kept = {source_of(design.names[driver]) for driver, _ in design.terms}
    rows = [(name, gain, name in kept) for name, gain in gains.get("drivers", {}).items()]
    if "seasons" in gains:
        rows.append(("seasons", gains["seasons"], bool(design.seasons or design.own_dates)))
    if "holidays" in gains:
        has_them = design.seasons is not None and HOLIDAY in design.basis.kinds
        rows.append(("holidays", gains["holidays"], has_them))
    return [dict(zip(("effect", "gain", "used"), row, strict=True)) for row in rows]


def gain_notes(saved: Json | None) -> list[str]:
    """For a run's summary. Seasons were not asked for, so their absence is not remarked."""
    rows, notes = gain_rows(saved), []
    if used := [f"{row['effect']} {row['gain']:.1%}" for row in rows if row["used"]]:
        notes.append(f"Error saved on held-out products: {', '.join(used)}.")
    if idle := [row["effect"] for row in rows if not row["used"] and row["effect"] != "seasons"]:
        notes.append(f"Left out, for doing no good on held-out products: {', '.join(idle)}.")
    return notes
