from pathlib import Path

import pytest

from jaxdiff.cli.app import COMMANDS

RUN = """
sales = "sales.csv"
model = "naive"
h = 5
as-of = 6

[forecast]
h = 2
level = [80, 95]
mean = true
"""


def configured(run, text, line):
    Path("run.toml").write_text(text)
    return run(f"{line} --config run.toml")


def test_the_file_gives_what_its_flags_would(run):
    flags = "forecast sales.csv --model naive --h 2 --level 80,95 --mean --as-of 6"
    assert configured(run, RUN, "forecast").out == run(flags).out != ""


def test_flags_win(run, sales):
    sales.assign(unique_id=sales["unique_id"].str.upper()).to_csv("other.csv", index=False)
    table = configured(run, RUN, "forecast other.csv --h 1 --level 50 --no-mean").table
    assert table["unique_id"].tolist() == ["MACHINES", "NEW"]
    assert list(table.columns[2:]) == ["naive", "naive-lo-50", "naive-hi-50"]


def test_shared_options_that_a_command_lacks_are_named(run):
    done = configured(run, RUN, "fit")
    assert done.table["model"].tolist() == ["naive"] * 2
    assert "fit has no use for these options of run.toml: h" in done.err


def test_ranges_dates_and_values_by_name(run):
    text = "[simulate]\nn_series = 3\nlength = [4, 6]\nstart = 2024-01-01\n"
    text += "parameters = {m = 50, q = [0.2, 0.3]}"
    flags = "simulate --n-series 3 --length 4:6 --start 2024-01-01 --parameters m=50,q=0.2:0.3"
    assert configured(run, text, "simulate").out == run(flags).out != ""


def test_an_option_may_have_the_name_of_a_command(run):
    text = 'sales = "sales.csv"\nreport = "page.html"\nmodel = "naive"'
    assert configured(run, text, "fit").code == 0
    assert (
        configured(
            run, '[report]\npage = "b.html"\nsales = "sales.csv"\nid = ["new"]', "report"
        ).code
        == 0
    )
    assert {path.name for path in Path().glob("*.html")} == {"page.html", "b.html"}


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_every_command_reads_it(run, command):
    done = configured(run, f"[{command}]\nno_such = 1", command)
    assert (done.code, f"{command} has no option 'no_such'" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modle = 'bass'", "no command has the option 'modle': did you mean model?"),
        ("[forcast]\nh = 2", "no command has the option 'forcast'"),
        ("mean = 'yes'", "mean is 'yes': use true or false"),
        ("h = true", "give a value, not true or false"),
        ("h = 2.5", "--h has '2.5': use a whole number"),
        ("h = ", "run.toml is not valid TOML"),
    ],
)
def test_faults_are_named(run, text, message):
    done = configured(run, text, "forecast sales.csv")
    assert done.code == 2 and message in done.err


def test_a_missing_file(run):
    assert "Cannot read the config absent.toml" in run("info --config absent.toml").err
