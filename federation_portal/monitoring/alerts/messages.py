"""One message to one recipient, by mail or by webhook."""

import html
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypedDict
from urllib.parse import urlsplit

from django.utils.text import Truncator
from django.utils.translation import gettext

from federation_portal.monitoring.models import Alert, Recipient
from federation_portal.monitoring.redaction import secrets_note
from tenants.deployment import outbound
from tenants.doors.errors import BadInput
from tenants.keys.vault import unseal
from tenants.models import Tenant
from tenants.web.mail import MailFailure, text_send

logger = logging.getLogger(__name__)

# Returns why the message did not arrive, or nothing. It needs no database and no tenant in scope.
Sending = Callable[[], str]


class Item(TypedDict):
    """An alert as a webhook gets it, and as `Recipient.told` keeps it."""

    key: str
    code: str
    severity: str
    message: str
    url: str
    since: str


@dataclass(frozen=True)
class Message:
    """With no items, it is a test."""

    tenant: Tenant
    firing: Sequence[Item] = ()
    resolved: Sequence[Item] = ()

    @property
    def is_test(self) -> bool:
        return not (self.firing or self.resolved)

    @property
    def subject(self) -> str:
        first, *others = self._paragraphs()
        more = f" (+{len(others)})" if others else ""
        return f"[{self.tenant.name}] {Truncator(first.splitlines()[0]).chars(150)}{more}"

    @property
    def text(self) -> str:
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> list[str]:
        if self.is_test:
            return [gettext("This is a test. Alerts will reach you the same way.")]
        worst_first = sorted(self.firing, key=lambda item: item["severity"] != "critical")
        return [
            *(
                f"{Alert.Severity(item['severity']).label}: {item['message']}\n{item['url']}"
                for item in worst_first
            ),
            *(gettext("No longer so: %(message)s") % item for item in self.resolved),
        ]


def item_of(alert: Alert, tenant: Tenant) -> Item:
    return Item(
        key=alert.key,
        code=alert.code,
        severity=alert.severity,
        message=alert.message,
        url=tenant.url(alert.path),
        since=f"{alert.raised_at:%Y-%m-%dT%H:%M:%SZ}",
    )


def sending_prepare(recipient: Recipient, message: Message) -> Sending:
    if recipient.email:
        list_url = message.tenant.url("/admin/monitoring/recipient/")
        why = gettext("You get this as the alert recipient “%(name)s”.") % {"name": recipient}
        text = f"{message.text}\n\n{why}\n{list_url}\n"
        mail = partial(text_send, to=recipient.email, subject=message.subject, text=text)
        return partial(_failure_of, mail)
    body = {
        # Chat services show this member, and would read <...> in a name as a link or a mention.
        "text": html.escape(f"[{message.tenant.name}] {message.text}", quote=False),
        "tenant": message.tenant.tid,
        "test": message.is_test,
        "firing": message.firing,
        "resolved": message.resolved,
    }
    door = outbound()
    return partial(_failure_of, lambda: door.notify(webhook_url_of(recipient), body))


def webhook_url_of(recipient: Recipient) -> str:
    url = unseal(bytes(recipient.sealed_webhook_url), label=recipient.resource).decode()
    webhook_url_note(url)
    return url


def webhook_url_note(url: str) -> None:
    parts = urlsplit(url)
    secrets_note(parts.path, parts.query, url if parts.path or parts.query else "")


def _failure_of(send: Callable[[], None]) -> str:
    try:
        send()
    except (BadInput, MailFailure) as failure:
        return str(failure)
    except Exception:
        # It must count as a failure, or the recipient would seem well while it hears nothing.
        logger.exception("A message to an alert recipient has failed.")
        return gettext("The portal could not send it. Its log says why.")
    return ""
