import dns.exception
import dns.resolver
import pytest

from tenants.doors.errors import BadInput
from tests.support.domain_proofs import FakeResolver


def test_it_asks_for_an_absolute_name_and_joins_the_pieces():
    resolver = FakeResolver({"a.fake": [[b"one ", b"text"], [b"\xff"]]})
    assert resolver.door().texts_at("a.fake") == ["one text", "\ufffd"]
    assert resolver.door().texts_at("missing.fake") == []
    assert resolver.asked[0] == ("a.fake.", "TXT")


@pytest.mark.parametrize(
    ("name", "allow_public", "cause"),
    [
        ("a.fake", False, "only loopback"),
        ("a.example", True, "reserved"),
        ("a.example.org", True, "reserved"),
        ("a." * 130 + "fake", True, "cannot be a name"),
    ],
    ids=["loopback", "example", "example.org", "long"],
)
def test_some_names_are_never_looked_up(name, allow_public, cause):
    resolver = FakeResolver()
    with pytest.raises(BadInput, match=cause):
        resolver.door(allow_public=allow_public).texts_at(name)
    assert resolver.asked == []


@pytest.mark.parametrize(
    ("failure", "cause"),
    [(dns.exception.Timeout(), "no answer"), (dns.resolver.NoNameservers(), "failed")],
    ids=["timeout", "servfail"],
)
def test_a_failure_is_not_taken_for_a_missing_record(failure, cause):
    with pytest.raises(BadInput, match=cause):
        FakeResolver({"a.fake": failure}).door().texts_at("a.fake")
