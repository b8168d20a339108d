from collections import Counter

import pytest

from pwsignal.throttle.challenge import solve
from tests.support.site import ALL_STRONG, ALL_WEAK


def shape(value):
    """A reply without its random parts."""
    if isinstance(value, dict):
        return {key: shape(each) for key, each in value.items()}
    is_hex = isinstance(value, str) and set(value) <= set("0123456789abcdef")
    return len(value) if is_hex else value


@pytest.mark.parametrize("password", ["", "wrong"])
def test_known_and_unknown_names_get_the_same_replies_and_the_same_hashing(start, password):
    site = start(failure_limit=6)
    site.publish(ALL_WEAK)
    site.register("ada")
    hashed = site.spy_on_hashing()

    def transcript(name):
        lines, solved = [], None
        for _ in range(12):
            hashed.clear()
            reply = site.login(name, password, challenge=solved)
            lines.append((reply.status_code, dict(reply.headers), shape(reply.json()), [*hashed]))
            solved = solve(reply.json()["challenge"]) if reply.status_code == 429 else None
        return lines

    known = transcript("ada")
    assert [line[0] for line in known] == [401] * 3 + [429, 401] * 3 + [403] * 3
    assert transcript("eve") == known


def test_made_up_signals_are_stable_and_follow_the_real_shares(start):
    first, second = start(), start()
    for n in range(8):
        if n in (2, 6):
            first.publish(ALL_WEAK if n == 2 else ALL_STRONG)
        first.register(f"user{n}")
    names = [f"nobody{n}" for n in range(60)]
    allowed = [first.failures_until_challenged(name) for name in names]
    # The secret key is fixed, so this sample is too.
    shares = {attempts: count / 60 for attempts, count in Counter(allowed).items()}
    assert shares == pytest.approx({5: 0.25, 3: 0.5, 10: 0.25}, abs=0.13)
    first.sql("DELETE FROM pwsignal_failures")
    assert [second.failures_until_challenged(name) for name in names[:15]] == allowed[:15]


def test_after_an_erasure_a_made_up_name_is_back_at_five_like_a_real_one(site):
    site.publish(ALL_WEAK)
    site.register("ada")
    assert [site.failures_until_challenged(name) for name in ("ada", "eve")] == [3, 3]
    site.admin("DELETE", "policy", params={"erase": True})
    site.auth.accounts._context.throttle._decoys._fresh_until = 0
    assert [site.failures_until_challenged(name) for name in ("ada", "eve")] == [2, 2]


def test_failures_on_made_up_names_are_bounded_and_never_push_out_real_ones(start):
    site = start(unknown_name_limit=10)
    site.register()
    site.login(password="wrong")
    for n in range(30):
        site.clock.advance(1)
        site.login(f"nobody{n}")
    site.core.clean_up()
    kinds = dict(site.sql("SELECT kind, count(*) FROM pwsignal_failures GROUP BY kind"))
    assert kinds == {"unknown": 10, "account": 1}
    assert site.failures_until_challenged("nobody29") == 4
    assert "nobody" not in repr(site.sql("SELECT * FROM pwsignal_failures"))
