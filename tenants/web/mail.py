"""The one way that the portal sends mail."""

from typing import Any

from django.core.mail import send_mail
from django.template.loader import render_to_string

from tenants.models import current_tenant


class MailFailure(Exception):
    """A mail was not handed over. The message names no recipient, so it may be stored."""


def mail_send(*, to: str, subject: str, template: str, **context: Any) -> None:
    """As `text_send`, from a template, for the tenant in scope."""
    text = render_to_string(template, {"tenant": current_tenant(), **context})
    text_send(to=to, subject=subject, text=text)


def text_send(*, to: str, subject: str, text: str) -> None:
    """Send plain text. Never call this inside a transaction."""
    try:
        send_mail(_header_text(subject), text, from_email=None, recipient_list=[to])
    except (OSError, ValueError) as error:
        raise MailFailure(f"The mail was not sent ({type(error).__name__}).") from None


def _header_text(text: str) -> str:
    """One line, with nothing that a mail reader would decode (RFC 2047)."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(printable.split()).replace("=?", "= ?")
