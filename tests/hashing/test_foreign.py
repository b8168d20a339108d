import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pwsignal.hashing.foreign import recognise
from pwsignal.hashing.phc import Argon2Hash
from pwsignal_optimizer.errors import InputError
from tests.support.hashes import MAKERS

PASSWORD = "grüne Äpfel 7"
B64 = "c29tZSBzYWx0IG9yIHRhZw"
SAMPLES = [
    f"$argon2id$v=19$m=64,t=1,p=2${B64}${B64}",
    "$2b$04$" + "e" * 53,
    f"pbkdf2_sha256$5$salt${'A' * 43}=",
    f"$pbkdf2-sha256$5${B64}${'A' * 43}",
    f"scrypt:64:8:1$salt${'ab' * 64}",
    f"scrypt$64$salt$8$1${'A' * 86}==",
    f"$scrypt$ln=4,r=8,p=1${B64}${B64}",
    f"$5$rounds=1000$salt${'.' * 43}",
]


@pytest.mark.parametrize("maker", MAKERS)
def test_a_real_hash_matches_its_password_and_no_other(maker):
    verifier = recognise(MAKERS[maker](PASSWORD))
    tries = (PASSWORD, PASSWORD + "x", "", "a\0b", "x" * 1024)
    assert [verifier.matches(each.encode()) for each in tries] == [True] + [False] * 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"$argon2id$v=19$m=4294967295,t=1,p=1${B64}${B64}", "memory"),
        (f"$argon2id$v=19$m=65536,t=999999,p=1${B64}${B64}", "passes"),
        (f"$argon2id$v=19$m=65536,t=1,p=0${B64}${B64}", "lanes"),
        (f"$argon2id$v=19$m=65536,t=1,p=1${B64}$AAAAAA", "damaged"),
        ("$2b$31$" + "e" * 53, "bcrypt cost"),
        (f"pbkdf2_sha256$2000000000$salt${'A' * 43}=", "iterations"),
        (f"pbkdf2_sha256$0$salt${'A' * 43}=", "iterations"),
        ("pbkdf2:sha256:1000$salt$abcd", "damaged"),
        (f"scrypt:1073741824:8:1$salt${'ab' * 64}", "scrypt N"),
        (f"scrypt:100:8:1$salt${'ab' * 64}", "damaged"),
        (f"$6$rounds=999999999$salt${'.' * 86}", "rounds"),
        ("$apr1$salt$0123456789012345678901", "known form"),
        ("{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=", "known form"),
        ("a plaintext password", "known form"),
    ],
)
def test_an_absurd_weak_or_damaged_hash_is_refused_without_being_quoted(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        recognise(text)
    assert text[-12:] not in str(refusal.value)


@settings(max_examples=400)
@given(
    st.sampled_from(SAMPLES),
    st.integers(0, 60),
    st.integers(0, 3),
    st.text("0129$=,:.aZ+/", max_size=1) | st.text(max_size=2),
)
def test_whatever_is_accepted_at_import_can_be_verified(sample, at, cut, inserted):
    text = sample[:at] + inserted + sample[at + cut :]
    if own := Argon2Hash.parse(text):
        assert Argon2Hash.parse(own.encode()) == own
    try:
        verifier = recognise(text)
    except InputError:
        return
    if verifier.memory_bytes < 1 << 22 and not text.startswith("$2b$1"):
        assert verifier.matches(b"password") is False
