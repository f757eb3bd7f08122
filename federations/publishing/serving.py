"""What the stored-document layer and the DRF views must agree on."""

from django.conf import settings

from entities.openid.statements import STATEMENT_TYP

PUBLIC_HEADERS = {
    # No cache may answer for us: the request after a suspension has to fail.
    "Cache-Control": "no-cache",
    "Access-Control-Allow-Origin": "*",
    "Allow": "GET, HEAD, OPTIONS",
    # Django's middleware would add these to the views' answers.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    **settings.PORTAL_HSTS_HEADERS,
}


def token_headers(typ: str) -> dict[str, str]:
    return {"Content-Type": f"application/{typ}", **PUBLIC_HEADERS}


DOCUMENT_HEADERS = token_headers(STATEMENT_TYP)


def identifier_from_query(value: str) -> str:
    """An identifier holds no space, so one here is a + that the client did not encode."""
    return value.replace(" ", "+")
