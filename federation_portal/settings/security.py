"""What keeps a deployment safe behind TLS. An https PORTAL_URL switches all of it on."""

from os import environ

from federation_portal import environment
from federation_portal.settings.base import PORTAL_URL

# The request's scheme comes from `tenants.proxies.client_scheme`.
SECURE_SSL_REDIRECT = PORTAL_URL.startswith("https://")

_REACH = {
    "off": "",
    "host": "",
    "subdomains": "; includeSubDomains",
    "preload": "; includeSubDomains; preload",
}
_hsts = environment.choice_read("PORTAL_HSTS", environ.get("PORTAL_HSTS") or "host", (*_REACH,))
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if SECURE_SSL_REDIRECT and _hsts != "off" else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = "includeSubDomains" in _REACH[_hsts]
SECURE_HSTS_PRELOAD = "preload" in _REACH[_hsts]
# For the answers that do not pass through Django's middleware.
PORTAL_HSTS_HEADERS = (
    {"Strict-Transport-Security": f"max-age={SECURE_HSTS_SECONDS}{_REACH[_hsts]}"}
    if SECURE_HSTS_SECONDS
    else {}
)
# These ask for subdomains and preloading. A tenant may be at an organisation's own domain, whose
# other hosts are not ours to decide for, so PORTAL_HSTS leaves both to the operator.
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
