"""Keeps the outbound door to one host, for an answer that counts only as that host's word."""

from dataclasses import dataclass, replace

from tenants.doors.addresses import AddressPolicy
from tenants.doors.errors import BadInput
from tenants.doors.outbound import Outbound
from tenants.doors.translation import gettext


@dataclass(frozen=True)
class _OneHostPolicy(AddressPolicy):
    host: str = ""

    def addresses_of(self, host: str, *, timeout_seconds: float) -> list[str]:
        if host != self.host:
            message = gettext("%(domain)s redirects to another host, %(host)s.")
            raise BadInput(message % {"domain": self.host, "host": host}, code="other_host")
        return super().addresses_of(host, timeout_seconds=timeout_seconds)


def kept_to_host(outbound: Outbound, host: str) -> Outbound:
    """The same door, which follows no redirect to another host."""
    return replace(outbound, policy=_OneHostPolicy(**vars(outbound.policy), host=host))
