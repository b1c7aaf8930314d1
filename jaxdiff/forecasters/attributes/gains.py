"""What a prior's attributes gained on held-out products, for people."""

from jaxdiff.options.types import Json


def gain_rows(saved: Json | None) -> list[Json]:
    """From the prior's part. `gain` is the share of the squared error that was saved."""
    gains = {} if saved is None else saved["gains"]
    return [{"attribute": name, "gain": gain, "used": gain > 0} for name, gain in gains.items()]


def gain_notes(saved: Json | None) -> list[str]:
    """For a run's summary."""
    rows, notes = gain_rows(saved), []
    if used := [f"{row['attribute']} {row['gain']:.1%}" for row in rows if row["used"]]:
        notes.append(f"Error saved in held-out launches' size and shape: {', '.join(used)}.")
    if idle := [row["attribute"] for row in rows if not row["used"]]:
        notes.append(f"Left out, for telling nothing of a launch: {', '.join(idle)}.")
    return notes
