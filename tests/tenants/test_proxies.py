from ipaddress import ip_network

import pytest

from tenants.proxies import client_address, client_scheme


@pytest.mark.parametrize(
    ("peer", "scheme", "address"),
    [
        ("10.0.0.1", "http", "192.0.2.7"),
        ("::ffff:10.0.0.1", "http", "192.0.2.7"),
        ("10.1.0.1", "https", "10.1.0.1"),
    ],
)
def test_only_a_trusted_proxy_says_how_the_client_came(settings, peer, scheme, address):
    settings.PORTAL_TRUSTED_PROXIES = [ip_network("10.0.0.0/16")]
    forwarded = {"HTTP_X_FORWARDED_PROTO": "http", "HTTP_X_FORWARDED_FOR": "192.0.2.7"}
    request = {"REMOTE_ADDR": peer, **forwarded}
    assert (client_scheme(request), client_address(request)) == (scheme, address)
