"""HTTP Basic, by which Stepup's applications send a service's name and its token."""

from base64 import b64decode

from django.http import HttpRequest
from django_scopes import scopes_disabled

from tenants.access.hashing import secret_hash
from tenants.access.models import Token
from tenants.models import Tenant


def basic_credential(request: HttpRequest) -> tuple[str, str] | None:
    """The name and the secret, unless the header is absent or malformed."""
    scheme, _, encoded = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    try:
        text = b64decode(encoded.strip(), validate=True).decode()
    except ValueError:
        return None
    # A service's name may hold a colon, and a token never does.
    name, colon, secret = text.rpartition(":")
    return (name, secret) if colon and scheme.lower() == "basic" else None


def credential_tenant(request: HttpRequest) -> Tenant | None:
    """The enabled tenant that issued the request's token. It does not say that the token works."""
    credential = basic_credential(request)
    if credential is None:
        return None
    with scopes_disabled():
        tokens = Token.objects.filter(sha256=secret_hash(credential[1]))
        return Tenant.objects.filter(pk__in=tokens.values("tenant"), enabled=True).first()
