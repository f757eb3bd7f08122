"""Signing in, the mail that it sends, and the rate limits."""

from email.utils import parseaddr
from os import environ
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

from federation_portal.settings.base import PORTAL_DATA_DIR
from tenants.limits.rates import rate_limits_read

_SMTP_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 587, "smtp+ssl": 465}


def mail_server_read(url: str) -> dict[str, Any]:
    if not url:
        return {"EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend"}
    try:
        parts = urlsplit(url)
        if parts.scheme in _SMTP_PORTS and parts.hostname and not parts.query:
            server: dict[str, Any] = Env.email_url_config(url)
            return server | {"EMAIL_PORT": parts.port or _SMTP_PORTS[parts.scheme]}
    except ValueError:
        pass
    raise ImproperlyConfigured(
        "PORTAL_EMAIL_URL must look like smtp+tls://user:password@host:587, "
        "with the scheme smtp, smtp+tls or smtp+ssl."
    )


def mail_sender_read(sender: str, *, required: bool) -> str:
    if not sender and not required:
        return "portal@localhost"
    mailbox, _, domain = parseaddr(sender)[1].partition("@")
    if not (mailbox and domain and sender.isprintable()):
        raise ImproperlyConfigured(
            "PORTAL_EMAIL_FROM must be the address that mail is sent from, such as "
            "portal@example.org or Portal <portal@example.org>."
        )
    return sender


_server = mail_server_read(environ.get("PORTAL_EMAIL_URL", ""))
EMAIL_BACKEND = _server["EMAIL_BACKEND"]
EMAIL_FILE_PATH = PORTAL_DATA_DIR / "mail"
EMAIL_HOST = _server.get("EMAIL_HOST", "")
EMAIL_PORT = _server.get("EMAIL_PORT", 25)
EMAIL_HOST_USER = _server.get("EMAIL_HOST_USER") or ""
EMAIL_HOST_PASSWORD = _server.get("EMAIL_HOST_PASSWORD") or ""
EMAIL_USE_TLS = _server.get("EMAIL_USE_TLS", False)
EMAIL_USE_SSL = _server.get("EMAIL_USE_SSL", False)
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = mail_sender_read(
    environ.get("PORTAL_EMAIL_FROM", ""), required=bool(EMAIL_HOST)
)

# Rate limits and used TOTP codes must hold across processes. A migration makes the table.
CACHES = {
    "default": {
        "BACKEND": "tenants.signin.attempts.AttemptCache",
        "LOCATION": "signin_cache",
        # At Django's 300, a few hundred attempts would push out the counters of others.
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
# Whoever has rights on no other kind of resource starts on the members' pages, not in the admin.
PORTAL_MEMBER_RESOURCE_KINDS = ("participant", "entity")
LOGIN_REDIRECT_URL = "portal:home"
PASSWORD_RESET_TIMEOUT = 3600
# Only an outer bound: each tenant sets its own limits.
SESSION_COOKIE_AGE = 365 * 24 * 3600

ACCOUNT_ADAPTER = "tenants.signin.adapters.AccountAdapter"
# Someone signed in with no rights here needs the page, to sign in as someone else.
ACCOUNT_AUTHENTICATED_LOGIN_REDIRECTS = False
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_VERIFICATION = "none"  # A first password already takes a mailed or printed link.
ACCOUNT_FORMS = {"login": "tenants.signin.forms.PasswordSignInForm"}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "tenants.signin.reset_tokens.ResetTokenGenerator"  # noqa: S105
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_REAUTHENTICATION_TIMEOUT = 300
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_SIGNUP_ENABLED = False
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None

MFA_ADAPTER = "tenants.signin.adapters.FactorAdapter"
MFA_FORMS = {
    "add_webauthn": "tenants.signin.passkeys.PasskeyAddForm",
    "authenticate_webauthn": "tenants.signin.passkeys.PasskeySecondStepForm",
    "login_webauthn": "tenants.signin.passkeys.PasskeySignInForm",
    "reauthenticate_webauthn": "tenants.signin.passkeys.PasskeyConfirmForm",
}
MFA_PASSKEY_LOGIN_ENABLED = True
MFA_SUPPORTED_TYPES = ["totp", "webauthn", "recovery_codes"]
MFA_TOTP_ISSUER = "Federation Portal"
MFA_TOTP_TOLERANCE = 1

# Each of the three reads only the limits that it knows.
PORTAL_RATE_LIMITS = ACCOUNT_RATE_LIMITS = MFA_RATE_LIMITS = rate_limits_read(
    environ.get("PORTAL_RATE_LIMITS", ""),
    {
        "api_read": "60000/m",
        "api_write": "6000/m",
        "bad_token": "60/m",
        "fetch": "120/m",
        "login": "30/m/ip",
        "login_failed": "10/m/ip,5/5m/key",
        "webauthn_login": "10/m/ip",
        "reauthenticate": "10/m/user",
        "change_password": "5/m/user",
        "reset_password": "20/m/ip,3/5m/key",
        "reset_password_from_key": "20/m/ip",
        "link": "30/m/ip",
        "provider": "30/m/ip",
        "sign_up": "10/5m/ip,3/5m/key",
        "application": "10/5m/key",
        "domain_proof": "20/m/key",
    },
)

# The types of factor that an RA application may vet without a proof of possession.
PORTAL_STEPUP_SKIP_POSSESSION = (
    environ.get("PORTAL_STEPUP_SKIP_POSSESSION", "").replace(",", " ").split()
)
