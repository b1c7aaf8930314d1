"""What the reader says of the columns that it chose: a note, or a warning with the alternatives."""

from jaxdiff.data.reading.cells import Remarks, listed, shown
from jaxdiff.data.reading.column_names import (
    counts_units,
    is_counter,
    is_loose_id,
    may_be_money,
    names_a_product,
    rank,
    rival_ids,
)
from jaxdiff.data.reading.columns import NOUNS, guess_warning
from jaxdiff.data.reading.kinds import NUMBER, TIME
from jaxdiff.data.reading.layout.column_types import ColumnTypes
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.options.reading import ReadOptions


def note_choices(layout: Layout, unused: list[str], options: ReadOptions, remarks: Remarks) -> None:
    """Say which columns were taken, where they have neither a standard nor a stated name."""
    roles = {"id": layout.ids, "time": layout.times}
    roles["target"] = layout.values if layout.shape == "long" else []
    nouns = NOUNS | {"id": "ids"}
    taken = [
        f"the {nouns[role]} from {listed(names)}"
        for role, names in roles.items()
        if names and not getattr(options, f"{role}_col") and rank(names[0], role) != 0
    ]
    if taken:
        remarks.notes.append(f"Took {', '.join(taken)}.")
    if unused:
        remarks.notes.append(f"Left out the column{'s' * (len(unused) > 1)} {listed(unused)}.")


def doubts(layout: Layout, columns: ColumnTypes) -> list[str]:
    """A warning for each column that was chosen by a guess where another would have done."""
    columns.roles |= {"id": layout.ids, "time": layout.times, "target": layout.values}
    checks = (_id_doubt, _time_doubt, _sales_doubt)
    return [warning for check in checks if (warning := check(layout, columns))]


def _id_doubt(layout: Layout, columns: ColumnTypes) -> str | None:
    options = columns.options
    if options.id_col or layout.shape == "rows" or not layout.times:
        return None
    if not layout.ids:
        if options.duplicates != "sum" or not columns.frame.duplicated(layout.times).any():
            return None
        others = columns.id_candidates() + columns.codes(layout.values[:-1])
        if not others:
            return None
        return (
            f"Found no column of ids, so the rows of each period were added up: if one of "
            f"{listed(others)} names the products, give it as id_col."
        )
    (chosen, *_) = layout.ids
    if rivals := rival_ids(chosen, columns.free()):
        return guess_warning("id", chosen, rivals)
    if names_a_product(chosen):
        # A column called Product may hold ranges, each of several articles.
        vague = is_loose_id(chosen) or (
            options.duplicates == "sum" and (rank(chosen, "id") or 0) > 1
        )
        finer = (
            [name for name in columns.id_candidates() if columns.splits(name, chosen)]
            if vague
            else []
        )
        return guess_warning("id", chosen, finer) if finer else None
    others = [
        name
        for name in columns.id_candidates()
        if len(columns.frame[[chosen, name]].drop_duplicates()) > columns.variety(chosen)
    ]
    if columns.frame.duplicated([chosen, *layout.times]).any() and others:
        return guess_warning("id", chosen, others)
    if columns.kinds[chosen] == NUMBER and rank(chosen, "id") is None:
        return (
            f"Took the numbers in {shown(chosen)} as series ids, since each stands once in a "
            "period: confirm that with id_col, or name another column."
        )
    return None


def _time_doubt(layout: Layout, columns: ColumnTypes) -> str | None:
    options = columns.options
    if options.time_col or options.in_order or layout.shape == "rows":
        return None
    if not layout.times:
        if not (counters := list(filter(is_counter, columns.free()))):
            return None
        return (
            f"Found no times but {listed(counters)}, which start again, so the rows were taken to "
            "be in order: confirm that with in_order=True, or add a column of dates."
        )
    chosen = layout.times[-1]
    if layout.counted and columns.frame.duplicated(layout.times).any():
        guessed_ids = layout.ids and not options.id_col and rank(layout.ids[0], "id") is None
        if guessed_ids or columns.frame.duplicated([*layout.ids, chosen]).any():
            return (
                f"Took the numbers in {shown(chosen)} as the times: confirm that with time_col, "
                "or give in_order=True if the rows are periods in order."
            )
    others = [
        name
        for name in columns.free(TIME)
        if (rank(name, "time") or 0) <= 1 and 2 * columns.variety(name) > columns.variety(chosen)
    ]
    return guess_warning("time", chosen, others) if others and rank(chosen, "time") != 0 else None


def _sales_doubt(layout: Layout, columns: ColumnTypes) -> str | None:
    if columns.options.target_col:
        return None
    chosen, numbers = layout.values[0], columns.free(NUMBER)
    if layout.spare:
        return (
            f"The numbers in {listed(layout.spare)} were not read as sales: if they are, "
            "rename the columns, or give target_col or layout='columns'."
        )
    if layout.shape != "long":
        return None
    if rank(chosen, "target") is None and layout.ids:
        rivals = f", or else one of {listed(numbers)}" if numbers else ""
        return (
            f"There is no column 'y', so {shown(chosen)} was read as sales: "
            f"name it with target_col if that is right{rivals}."
        )
    others = list(filter(counts_units, numbers))
    if not others and may_be_money(chosen) and not columns.is_whole(chosen):
        others = [name for name in numbers if columns.is_whole(name) and not columns.counts(name)]
        others = [name for name in others if rank(name, "time") is rank(name, "id") is None]
    return guess_warning("target", chosen, others) if others and may_be_money(chosen) else None
