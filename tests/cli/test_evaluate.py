import json

import pytest


@pytest.fixture
def evaluate(cli, tmp_path):
    """Judge a policy on the paper's example, p = 2^-i."""
    table, policy = tmp_path / "table.txt", tmp_path / "policy.json"
    table.write_text("".join(f"{2**i} 1\n" for i in range(40)))

    def call(thresholds, matrix, *options):
        fields = {"thresholds": thresholds, "matrix": matrix, "free_attempts": [3] * len(matrix[0])}
        policy.write_text(json.dumps({"format": 1, **fields}))
        return cli("evaluate", "--policy", policy, "--frequencies", table, "--value-cost", *options)

    return call


def test_the_papers_example(evaluate):
    report = json.loads(evaluate([0.4], [[0.5, 0.5], [0, 1]], "2.1", "--json").out)
    assert (report["cracked_without"], report["cracked_with"]) == pytest.approx((1, 0.25))


@pytest.mark.parametrize(
    ("thresholds", "matrix"),
    [
        ([], [[1]]),
        ([], [[0.3333333, 0.3333333, 0.3333333]]),
        ([1, 1e-300], [[1, 0], [0, 1], [1, 0]]),
        ([0.4], [[5e-324, 1], [1e-300, 1]]),
        ([1 / n for n in range(1, 4096)], [[0.5, 0.5, 0]] * 4096),
    ],
    ids=["one signal", "rounded", "empty levels", "tiny entries", "most levels"],
)
def test_any_policy_that_says_nothing_changes_nothing(evaluate, thresholds, matrix):
    report = json.loads(evaluate(thresholds, matrix, "1:10", "--json").out)
    assert 0 < report["cracked_with"] == pytest.approx(report["cracked_without"], abs=1e-9)
    assert "Gain" in evaluate(thresholds, matrix, "1:10").out


def test_a_harmful_policy_is_called_so(evaluate):
    assert "Warning: Harmful" in evaluate([0.4], [[1, 0], [0, 1]], "1.5").out


def test_a_broken_policy_exits_2(evaluate):
    result = evaluate([0.4], [[0.5, 0.4], [0, 1]], "2.1")
    assert (result.status, result.out) == (2, "")
    assert "row 0 does not sum to 1" in result.err
