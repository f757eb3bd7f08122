import pytest

from tenants.doors.errors import BadInput
from tenants.doors.urls import identifier_check


def is_valid(url, *, local=False):
    try:
        identifier_check(url, allow_loopback_http=local)
    except BadInput:
        return False
    return True


@pytest.mark.parametrize(
    "url",
    [
        "https://a.example",
        "https://A.Example/",
        "https://a.example:8443/oidc/rp+1;v=2/%C3%A9",
        "https://xn--mller-kva.example",
        "https://[2001:db8::1]/op",
    ],
)
def test_valid_identifiers(url):
    assert is_valid(url)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "a.example",
        "http://a.example",
        "HTTPS://a.example",
        "urn:example:a",
        "https://",
        "https:///path",
        "https://a.example?",
        "https://a.example/#",
        "https://user@a.example",
        "https://a.example:0",
        "https://a.example:",
        "https://a.example:99999",
        "https://a.example:port",
        "https://a..example",
        "https://-a.example",
        "https://a%41.example",
        "https://[nonsense]",
        "https://[::1]x",
        "https://müller.example",
        "https://a.example/a b",
        "https://a.example/\n",
        "https://a.example/%zz",
        "https://a.example/<script>",
        "https://a.example\\@b.example",
        "https://a.example/" + "x" * 1024,
    ],
    ids=lambda url: url[:40],
)
def test_invalid_identifiers(url):
    assert not is_valid(url, local=True)


@pytest.mark.parametrize("url", ["http://localhost:9", "http://127.0.0.2/rp", "http://[::1]:9"])
def test_http_on_loopback_is_valid_only_for_a_local_deployment(url):
    assert is_valid(url, local=True)
    assert not is_valid(url, local=False)
