"""The guard is tested with a fake resolver and a fake network, so nothing leaves loopback."""

import datetime
import ssl
import threading
import time

import httpcore
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.portal import free_port
from tenants.doors.addresses import AddressPolicy
from tenants.doors.errors import BadInput
from tenants.doors.outbound import Outbound
from tests.support.servers import LeafServer

PUBLIC = "93.184.215.14"
OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
LOOPBACK_ONLY = AddressPolicy(allow_public=False, allow_loopback=True, resolver=pytest.fail)


class FakeNetwork(httpcore.NetworkBackend):
    """Opens no socket. It notes each address and plays back the next answer."""

    def __init__(self, *answers):
        self.answers, self.connected = list(answers), []

    def connect_tcp(self, host, port, timeout=None, **options):
        self.connected.append(host)
        return httpcore.MockStream([self.answers.pop(0)])


def redirect(location):
    return f"HTTP/1.1 302 Found\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n".encode()


def door(network, names, **policy):
    return Outbound(AddressPolicy(resolver=names.__getitem__, **policy), network=network)


def test_it_connects_to_the_address_that_it_checked():
    answers = iter([[PUBLIC], ["10.0.0.1"]])
    network = FakeNetwork(OK)
    outbound = Outbound(AddressPolicy(resolver=lambda host: next(answers)), network=network)
    assert outbound.fetch("https://member.fake/") == b"ok"
    assert network.connected == [PUBLIC]


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "0.0.0.0",
        "10.1.2.3",
        "172.16.0.1",
        "192.168.0.1",
        "169.254.1.1",
        "100.64.0.1",
        "224.0.0.1",
        "::1",
        "fc00::1",
        "fe80::1",
        "fec0::1",
        "::10.0.0.1",
        "::ffff:10.0.0.1",
        "64:ff9b::a00:1",
        "2002:a00:1::",
    ],
)
def test_one_private_address_bars_the_host(address):
    network = FakeNetwork()
    outbound = door(network, {"member.fake": [PUBLIC, address]}, allow_loopback=True)
    with pytest.raises(BadInput, match="private address"):
        outbound.fetch("https://member.fake/")
    assert network.connected == []


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("https://inside.fake/", "private address"),
        ("https://10.0.0.1/", "private address"),
        ("http://localhost/", "loopback"),
        ("http://member.fake/", "not a valid https URL"),
        ("file:///etc/hostname", "not a valid https URL"),
    ],
)
def test_a_redirect_is_checked_like_the_first_request(target, message):
    network = FakeNetwork(redirect(target))
    names = {"member.fake": [PUBLIC], "inside.fake": ["192.168.1.1"]}
    with pytest.raises(BadInput, match=message):
        door(network, names, allow_loopback=True).fetch("https://member.fake/")
    assert network.connected == [PUBLIC]


@pytest.mark.parametrize(
    "host", ["a.example", "example.org", "a.example.com.", "a.test", "a.invalid"]
)
def test_reserved_names_are_not_even_looked_up(host):
    with pytest.raises(BadInput, match="reserved example name"):
        door(FakeNetwork(), {}).fetch(f"https://{host}/")


def test_loopback_is_barred_by_default():
    with pytest.raises(BadInput, match="loopback"):
        door(FakeNetwork(), {}).fetch("https://127.0.0.1/")


def test_the_loopback_mode_looks_up_no_other_name():
    with pytest.raises(BadInput, match="only loopback"):
        Outbound(LOOPBACK_ONLY, network=FakeNetwork()).fetch("https://member.fake/")


def test_an_unknown_host_is_named():
    with pytest.raises(BadInput, match=r"member\.fake was not found"):
        door(FakeNetwork(), {"member.fake": []}).fetch("https://member.fake/")


def test_the_deadline_covers_a_resolver_that_hangs():
    released = threading.Event()
    policy = AddressPolicy(resolver=lambda host: released.wait() and [])
    with pytest.raises(BadInput, match="no full answer"):
        Outbound(policy, deadline_seconds=0.1, network=FakeNetwork()).fetch("https://member.fake/")
    released.set()


def test_the_deadline_covers_a_trickle_of_headers(leaf):
    def trickle(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
        for _ in range(200):
            handler.wfile.write(b"a")
            time.sleep(0.02)
        handler.wfile.write(b"\r\nContent-Length: 0\r\n\r\n")

    leaf.answers["/"] = trickle
    with pytest.raises(BadInput, match="no full answer"):
        Outbound(LOOPBACK_ONLY, deadline_seconds=0.2).fetch(leaf.url)


def test_a_relative_redirect_is_followed(leaf):
    leaf.answers |= {"/": (302, {"Location": "/there"}, b""), "/there": (200, {}, b"found")}
    assert Outbound(LOOPBACK_ONLY).fetch(leaf.url) == b"found"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {}, b"x" * 512_001), "more than 512,000 bytes"),
        ((500, {}, b""), "status 500"),
        ((302, {"Location": "/"}, b""), "more than 3 redirects"),
        ((200, {"Content-Length": 10}, b"short"), "valid HTTP"),
    ],
    ids=["large", "error", "loop", "cut short"],
)
def test_a_bad_answer_is_refused_with_its_cause(leaf, answer, message):
    leaf.answers["/"] = answer
    with pytest.raises(BadInput, match=message):
        Outbound(LOOPBACK_ONLY).fetch(leaf.url)


def test_a_closed_port_is_reported():
    with pytest.raises(BadInput, match="could not be reached"):
        Outbound(LOOPBACK_ONLY).fetch(f"http://127.0.0.1:{free_port()}/")


def test_tls_checks_the_certificate_against_the_name_not_the_address(tmp_path):
    pem = tmp_path / "localhost.pem"
    pem.write_bytes(self_signed("localhost"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    server = LeafServer()
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.answers["/"] = (200, {}, b"secure")
    trusting = Outbound(LOOPBACK_ONLY, ssl_context=ssl.create_default_context(cafile=pem))
    with server:
        assert trusting.fetch(f"https://localhost:{server.server_port}/") == b"secure"
        with pytest.raises(BadInput, match="mismatch"):
            trusting.fetch(f"https://127.0.0.1:{server.server_port}/")
        with pytest.raises(BadInput, match="CERTIFICATE_VERIFY_FAILED"):
            Outbound(LOOPBACK_ONLY).fetch(f"https://localhost:{server.server_port}/")


def self_signed(host):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return certificate.public_bytes(pem) + key.private_bytes(pem, *plain)
