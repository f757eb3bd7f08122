"""The one way that the portal sends mail."""

import logging
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from django.core.mail import send_mail
from django.template.loader import render_to_string

from tenants.models import current_tenant

logger = logging.getLogger(__name__)

# Its thread starts with the first mail, so after any fork. A process that ends waits for it.
background_sender = ThreadPoolExecutor(max_workers=1, thread_name_prefix="mail")


class MailFailure(Exception):
    """A mail was not handed over. The message names no recipient, so it may be stored."""


def mail_send(*, to: str, subject: str, template: str, **context: Any) -> None:
    """As `text_send`, from a template, for the tenant in scope."""
    text_send(to=to, subject=subject, text=_rendered(template, context))


def mail_send_in_background(*, to: str, subject: str, template: str, **context: Any) -> None:
    """As `mail_send`, for an answer that must not show, even by its delay, that a mail went out.

    It is tried once, and a failure is only logged. A job would be listed for the tenant to see.
    """
    text = _rendered(template, context)

    def send() -> None:
        try:
            text_send(to=to, subject=subject, text=text)
        except MailFailure as failure:
            logger.error("%s: %s", template, failure)
        except Exception:
            logger.exception("%s: The mail was not sent.", template)

    background_sender.submit(send)


def text_send(*, to: str, subject: str, text: str) -> None:
    """Send plain text. Never call this inside a transaction."""
    try:
        send_mail(_header_text(subject), text, from_email=None, recipient_list=[to])
    except (OSError, ValueError) as error:
        raise MailFailure(f"The mail was not sent ({type(error).__name__}).") from None


def _rendered(template: str, context: dict[str, Any]) -> str:
    return render_to_string(template, {"tenant": current_tenant(), **context})


def _header_text(text: str) -> str:
    """One line, with nothing that a mail reader would decode (RFC 2047)."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(printable.split()).replace("=?", "= ?")
