"""Takes secrets out of a text for the log: those that we know, and all that looks like one."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from urllib.parse import unquote

from django.conf import settings
from django.http import HttpRequest

HIDDEN = "[hidden]"
# A shorter secret, such as a PIN, is hidden only where it is not part of a longer word.
_LONG = 12

_URL_PASSWORD = r"://[^\s/:@]*:(?P<secret>[^\s/]+)@"  # noqa: S105
_SHAPES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        _URL_PASSWORD,
        r"\b(?:Bearer|Basic) (?P<secret>[\w.~+/=-]{16,})",
        r"/(?:sign-in|invitation|reset/key|hand-over|join|factors/confirm)/(?P<secret>[\w-]{8,})",
        # A registration code at the vetting desk.
        r"/vet/(?P<secret>[\w-]{8,})",
        # The private members of a JWK.
        r"['\"](?:d|p|q|dp|dq|qi|k)['\"]: ?['\"](?P<secret>[\w-]{20,})",
        r"[?&](?:code|state|token|client_assertion)=(?P<secret>[^\s&'\"]+)",
        r"(?:password|secret|portal_session|portal_csrf|csrfmiddlewaretoken)\d?"
        r"(?:=|['\"]: \[?)(?P<secret>'[^']*'|\"[^\"]*\"|[^\s&;,'\"]+)",
        # A token, or the secret of a link.
        r"(?P<secret>(?:fpt_)?[0-9a-f]{64,})",
        r"(?P<secret>-----BEGIN [A-Z ]*PRIVATE KEY-----[\s\S]*?(?:-----END [A-Z ]*-----|\Z))",
    )
]

# Tenants choose these, and each slows every line. A secret is noted again whenever it is used.
_noted: deque[str] = deque(maxlen=600)


def secrets_note(*secrets: str) -> None:
    """For stored secrets that have no shape of their own, as this process comes to hold them."""
    _noted.extend([secret for secret in secrets if len(secret) >= _LONG])


def redacted(text: str, request: HttpRequest | None = None) -> str:
    known = {*_noted, *_of_the_deployment(), *(_sent_with(request) if request else ())}
    for secret in sorted(_spellings(known), key=len, reverse=True):
        if len(secret) >= _LONG:
            text = text.replace(secret, HIDDEN)
        else:
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", HIDDEN, text)
    for shape in _SHAPES:
        text = shape.sub(_without_secret, text)
    return text


def _without_secret(match: re.Match[str]) -> str:
    start, end = (position - match.start() for position in match.span("secret"))
    return match[0][:start] + HIDDEN + match[0][end:]


def _spellings(secrets: Iterable[str]) -> set[str]:
    """An exception's text often holds the `repr` of a value."""
    plain = {each for secret in secrets if secret for each in (secret, unquote(secret))}
    return plain | {repr(secret)[1:-1] for secret in plain}


def _of_the_deployment() -> Iterator[str]:
    yield from (settings.PORTAL_MASTER_KEY, *settings.PORTAL_FORMER_MASTER_KEYS)
    yield from (settings.SECRET_KEY, settings.PORTAL_PKCS11_PIN, settings.EMAIL_HOST_PASSWORD)
    yield str(settings.DATABASES["default"].get("PASSWORD") or "")
    for name in ("DATABASE_URL", "REDIS_URL", "PORTAL_EMAIL_URL"):
        yield from re.findall(_URL_PASSWORD, os.environ.get(name, ""))


def _sent_with(request: HttpRequest) -> Iterator[str]:
    # Only a form that the view has read already, since reading one can fail.
    form = vars(request).get("_post", {})
    sent = [
        request.META.get("HTTP_AUTHORIZATION", "").partition(" ")[2].strip(),
        request.COOKIES.get(settings.SESSION_COOKIE_NAME, ""),
        request.COOKIES.get(settings.CSRF_COOKIE_NAME, ""),
        *(form[name] for name in form if re.search("password|secret|webhook", name)),
    ]
    # Anything shorter is no secret of ours, and would let a client blot words out of the log.
    return (each for each in sent if isinstance(each, str) and len(each) >= _LONG)
