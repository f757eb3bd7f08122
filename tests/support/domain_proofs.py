"""Stand-ins for the DNS and for a member's website, so that no proof leaves loopback."""

import dns.resolver
import httpcore
from dns.rdtypes.ANY.TXT import TXT

from tenants.doors.addresses import AddressPolicy
from tenants.doors.dns_texts import Dns
from tenants.doors.outbound import Outbound


class FakeResolver:
    """`answers` maps a name to its records, each a list of strings, or to an exception."""

    def __init__(self, answers=None):
        self.answers, self.asked = answers or {}, []

    def door(self, **options):
        return Dns(resolver=lambda: self, **options)

    def resolve(self, name, kind, lifetime):
        self.asked.append((str(name), kind))
        answer = self.answers.get(str(name).removesuffix("."), dns.resolver.NXDOMAIN())
        if isinstance(answer, Exception):
            raise answer
        return [TXT("IN", "TXT", strings) for strings in answer]


class _ToLoopback(httpcore.NetworkBackend):
    def __init__(self, port):
        self.port = port

    def connect_tcp(self, host, port, timeout=None, **options):
        stream = httpcore.SyncBackend().connect_tcp("127.0.0.1", self.port, timeout)
        stream.start_tls = lambda *arguments: stream
        return stream


def door_to(server):
    """An outbound door on which every host seems public, and is this server without TLS."""
    policy = AddressPolicy(resolver=lambda host: ["93.184.215.14"])
    return Outbound(policy, network=_ToLoopback(server.server_port))
