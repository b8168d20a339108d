import json

import pytest


def test_it_prints_the_option_and_its_assumptions(cli):
    text = cli("value-cost", "--account-value", "$0.5:2", "--guess-cost", "1e-6").out
    assert "--value-cost 5e5:2e6" in text
    assert "This assumes" in text


def test_the_range_spans_the_extremes_of_every_input(cli):
    arguments = "--account-value 1:2 --hourly-cost 0.36:3.6 --guesses-per-second 100:1000 --json"
    report = json.loads(cli("value-cost", *arguments.split()).out)
    assert report["guess_cost"] == pytest.approx([1e-7, 1e-5])
    assert report["value_cost"] == pytest.approx([1e5, 2e7])


@pytest.mark.parametrize(
    "arguments",
    ["", "--hourly-cost 1", "--guess-cost 1 --hourly-cost 1"]
    + [f"--guess-cost {cost}" for cost in ("0", "nan", "x", "2:1", "1:2:3", "1e-25")],
)
def test_bad_input_exits_2(cli, arguments):
    result = cli("value-cost", "--account-value", "1", *arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
