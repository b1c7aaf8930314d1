"""Messages name an option as the interface in use spells it."""

import pytest

import jaxdiff
from jaxdiff.cli import run
from jaxdiff.cli.messages import with_flags

OPTIONS = {"id_col", "as_of", "duplicates", "dayfirst", "sheet", "freq", "decimal", "products"}


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("name it with id_col.", "name it with --id-col."),
        ("give duplicates='sum' or as_of='2024-01'", "give --duplicates sum or --as-of '2024-01'"),
        ("give dayfirst=True or dayfirst=False.", "give --dayfirst or --no-dayfirst."),
        ("give decimal=','.", "give --decimal ','."),
        ("Read the sheet: give sheet one of", "Read the sheet: give --sheet one of"),
        ("jaxdiff: sheet is 0: count from 1.", "jaxdiff: --sheet is 0: count from 1."),
        ("a series' dates or freq.", "a series' dates or --freq."),
        ("3 of the products, 'id_col' and \"it's as_of\"", None),
        ("Wrote out/as_of/freq=W/id_col.csv and as_of.csv", None),
        ("give --id-col, or t_star", None),
    ],
)
def test_options_become_flags_and_nothing_else_changes(python, command):
    assert with_flags(python, OPTIONS) == (command or python)


def test_python_and_the_command_say_the_same(tmp_path, capsys):
    path = tmp_path / "sales.csv"
    path.write_text("SKU,Year,Sales,OrderQty\nFan,2020,9.5,1\nFan,2021,19,2\n")
    with pytest.warns(jaxdiff.InputWarning, match="with target_col") as caught:
        jaxdiff.read(path)
    assert run(["read", str(path)]) == 0
    assert str(caught[0].message).replace("target_col", "--target-col") in capsys.readouterr().err
