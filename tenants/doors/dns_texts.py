"""The one way to ask the DNS for TXT records."""

from collections.abc import Callable
from dataclasses import dataclass

import dns.exception
import dns.name
import dns.resolver

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.urls import is_reserved_host

DEADLINE_SECONDS = 8


@dataclass(frozen=True)
class Dns:
    allow_public: bool = True
    resolver: Callable[[], dns.resolver.Resolver] = dns.resolver.Resolver

    def texts_at(self, name: str) -> list[str]:
        """The name's TXT records, which may be none, or BadInput with the reason why not."""
        if is_reserved_host(name):
            message = gettext(
                "%(name)s is a reserved example name, which the portal never looks up."
            )
            message %= {"name": name}
            raise BadInput(message, code="barred_address")
        if not self.allow_public:
            message = gettext(
                "This portal is set to contact only loopback, so it looks nothing up."
            )
            raise BadInput(message, code="barred_address")
        try:
            # Absolute, so that this machine's search domains play no part.
            absolute = dns.name.from_text(name)
            answer = self.resolver().resolve(absolute, "TXT", lifetime=DEADLINE_SECONDS)
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            return []
        except (dns.name.NameTooLong, dns.name.LabelTooLong, dns.name.EmptyLabel):
            message = gettext("%(name)s cannot be a name in the DNS.")
            raise BadInput(message % {"name": name}) from None
        except dns.exception.Timeout:
            message = gettext("The DNS gave no answer about %(name)s within %(seconds)s seconds.")
            message %= {"name": name, "seconds": DEADLINE_SECONDS}
            raise BadInput(message, code="unreachable") from None
        except (dns.exception.DNSException, OSError):
            message = gettext("The name servers for %(name)s failed, or refused to answer.")
            message %= {"name": name}
            raise BadInput(message, code="unreachable") from None
        # A long text comes in pieces (RFC 1035 §3.3.14).
        return [b"".join(record.strings).decode(errors="replace") for record in answer]
