import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pwsignal_optimizer.errors import InputError
from pwsignal_optimizer.policy import Policy

GOOD = {
    "format": 1,
    "thresholds": [0.001, 0.00001],
    "matrix": [[0.9, 0.1], [0.4, 0.6], [0, 1]],
    "free_attempts": [3, 10],
    "report": {},
}

json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.floats(0, 1) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


def test_a_level_is_the_first_threshold_reached():
    levels = Policy.from_json(GOOD).levels([0.5, 0.001, 0.0009, 0.00001, 0.000009, 0, -1])
    assert levels.tolist() == [0, 0, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_policy_file_round_trips(encoding):
    assert Policy.parse(json.dumps(GOOD).encode(encoding)).to_json() == GOOD


@given(st.sampled_from(sorted(GOOD)), json_values)
def test_any_field_value_is_refused_or_survives_a_strict_round_trip(key, value):
    try:
        policy = Policy.parse(json.dumps(GOOD | {key: value}).encode())
    except InputError:
        return
    assert Policy.parse(json.dumps(policy.to_json(), allow_nan=False).encode()) == policy


@given(st.binary() | st.sampled_from([b"[" * 100_000, b"1" * 5000, b" " * (2 << 20)]))
def test_arbitrary_bytes_get_one_line(data):
    with pytest.raises(InputError, match=r"\A[^\n]+\Z"):
        Policy.parse(data)
