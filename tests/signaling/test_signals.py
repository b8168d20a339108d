import random
from collections import Counter

from scipy import stats

from pwsignal.signaling import signaler
from tests.support.site import (
    ALL_STRONG,
    ALL_WEAK,
    OTHER_PASSWORD,
    PASSWORD,
    in_parallel,
    outcome,
    policy,
)


def test_a_record_is_unsignaled_until_a_policy_is_active_and_then_a_good_login(site):
    site.register()
    site.login()
    version = site.publish(ALL_STRONG)
    site.login(password="wrong")
    assert site.record().signal is None
    site.login()
    assert (site.record().signal, site.record().policy_version) == (1, version)


def test_stored_signals_follow_the_matrix_row_of_each_level(start_on_sqlite, monkeypatch):
    assert isinstance(signaler._random, random.SystemRandom)
    monkeypatch.setattr(signaler, "_random", random.Random(1))
    site = start_on_sqlite()
    passwords = {
        "popular": [PASSWORD] * 400,
        "middling": [f"{OTHER_PASSWORD} {n % 4}" for n in range(200)],
        "rare": [f"nobody else has {n}" for n in range(200)],
    }

    async def for_everyone(action):
        for kind, chosen in passwords.items():
            for n, password in enumerate(chosen):
                await action(f"{kind}{n}", password)

    site.run(for_everyone, site.auth.accounts.register)
    site.seal()
    matrix = [(0.7, 0.2, 0.1), (0.15, 0.55, 0.3), (0.1, 0.1, 0.8)]
    site.publish(policy(matrix, [0.3, 0.03], [3, 6, 10]))
    site.run(for_everyone, site.auth.accounts.login)

    for (kind, chosen), row in zip(passwords.items(), matrix, strict=True):
        query = "SELECT signal FROM credentials WHERE username LIKE :kind"
        seen = Counter(signal for (signal,) in site.sql(query, kind=f"{kind}%"))
        expected = [share * len(chosen) for share in row]
        assert stats.chisquare([seen[0], seen[1], seen[2]], expected).pvalue > 1e-3
    assert sum(site.stats()["signals"]["1"].values()) == 800


def test_a_signal_is_drawn_once_even_by_concurrent_logins(start):
    workers = [start(), start()]
    workers[0].register()
    workers[0].publish(policy([[1 / 64] * 64], [], [10] * 64))

    def signal_after_login(n):
        assert workers[n % 2].login().status_code == 200
        return workers[0].record().signal

    assert len(set(in_parallel(signal_after_login, range(20)))) == 1


def test_a_new_policy_leaves_old_signals_alone_unless_it_resignals(site):
    first = site.publish(ALL_WEAK)
    site.register()
    site.publish(ALL_STRONG)
    site.login()
    assert (site.record().signal, site.record().policy_version) == (0, first)
    third = site.publish(ALL_STRONG, resignal=True)
    assert site.record().signal == 0
    site.login()
    assert (site.record().signal, site.record().policy_version) == (1, third)


def test_an_account_that_opts_out_is_neither_signaled_nor_counted(site):
    site.publish(ALL_WEAK, resignal=True)
    site.register(signaling=False)
    headers = site.session()
    site.change_password(headers)
    assert (site.record().signal, site.seal()["counted"], site.stats()["opted_out"]) == (None, 0, 1)
    site.change_password(headers, OTHER_PASSWORD, PASSWORD, signaling=True)
    assert (site.record().signal, site.seal()["counted"]) == (0, 1)
    site.change_password(headers, signaling=False)
    assert (site.record().signal, site.record().policy_version) == (None, None)
    assert outcome(site.login(password=OTHER_PASSWORD, signaling=True)) == "invalid_request"


def test_the_fingerprint_is_computed_once_to_count_and_signal_and_never_on_a_plain_login(site):
    site.register("first")
    site.seal()
    site.publish(policy())
    hashed = site.spy_on_hashing()
    site.register()
    assert len(hashed) == 2
    site.login()
    site.core.counting.flush()
    site.login()
    assert len(hashed) == 4


def test_a_policys_strength_function_does_not_move_when_later_epochs_are_sealed(site):
    for n in range(30):
        site.register(f"early{n}")
    site.seal()
    site.publish(policy(thresholds=[0.4]))
    for n in range(90):
        site.register(f"late{n}", OTHER_PASSWORD)
    site.seal()

    def signals(suffix):
        site.register(f"a{suffix}"), site.register(f"b{suffix}", OTHER_PASSWORD)
        return site.record(f"a{suffix}").signal, site.record(f"b{suffix}").signal

    assert signals(1) == (0, 1)
    site.publish(policy(thresholds=[0.4]))
    assert signals(2) == (1, 0)


def test_a_draw_from_a_policy_that_was_erased_meanwhile_is_not_stored(start):
    slow, other = start(), start()
    slow.publish(ALL_WEAK)
    compute = slow.core.hasher._memory.argon2id

    def erase_meanwhile(*arguments):
        other.admin("DELETE", "policy", params={"erase": True})
        return compute(*arguments)

    slow.core.hasher._memory.argon2id = erase_meanwhile
    assert slow.register().status_code == 201
    assert slow.record().signal is None
