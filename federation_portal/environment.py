"""Reads the settings that come from the environment, and refuses bad ones in plain words."""

import hmac
import ipaddress
import os
import re
import secrets
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from tenants.doors.errors import BadInput
from tenants.doors.urls import identifier_check
from tenants.keys.master_key import master_key_decode


def portal_url_read(url: str) -> str:
    try:
        if url:
            identifier_check(url, allow_loopback_http=True)
    except BadInput as error:
        raise ImproperlyConfigured(f"PORTAL_URL is not valid. {error}") from None
    return url.removesuffix("/")


def outbound_mode_read(mode: str) -> str:
    return choice_read("PORTAL_OUTBOUND", mode, ("public", "loopback"))


def choice_read(name: str, given: str, choices: tuple[str, ...]) -> str:
    if given not in choices:
        raise ImproperlyConfigured(f"{name} must be {', '.join(choices[:-1])} or {choices[-1]}.")
    return given


def networks_read(text: str) -> list[ipaddress.IPv4Network | ipaddress.IPv6Network]:
    try:
        return [ipaddress.ip_network(word) for word in _words(text)]
    except ValueError as error:
        raise ImproperlyConfigured(f"PORTAL_TRUSTED_PROXIES is not valid: {error}.") from None


def folder_read(name: str) -> Path | None:
    return Path(given).expanduser().resolve() if (given := os.environ.get(name)) else None


def hashes_read(name: str) -> list[str]:
    hashes = _words(os.environ.get(name, "").lower())
    if not all(re.fullmatch(r"[0-9a-f]{64}", each) for each in hashes):
        raise ImproperlyConfigured(f"{name} must hold SHA-256 hashes in hex, separated by commas.")
    return hashes


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def master_key_read(given: str, file: Path) -> str:
    """The key as given, or else as stored. Empty until `serve` has made one."""
    try:
        key = given.strip() or file.read_text(errors="replace").strip()
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except OSError as error:
        raise ImproperlyConfigured(f"{file} cannot be read: {error.strerror}.") from None
    if key and master_key_decode(key) is None:
        source = "PORTAL_MASTER_KEY" if given else file
        raise ImproperlyConfigured(f"{source} must hold 32 bytes in base64url: 43 characters.")
    return key


def former_keys_read(text: str) -> list[str]:
    keys = text.replace(",", " ").split()
    if not all(map(master_key_decode, keys)):
        raise ImproperlyConfigured(
            "PORTAL_FORMER_MASTER_KEYS must hold keys of 43 characters, with commas between."
        )
    return keys


def secret_key_derive(master_key: str) -> str:
    """Django's secret. With no master key nothing is served, so any random value will do."""
    key = master_key_decode(master_key) or secrets.token_bytes(32)
    return hmac.new(key, b"django.SECRET_KEY", "sha256").hexdigest()


def database_read(url: str, sqlite_file: Path) -> dict[str, Any]:
    persistent = {"CONN_MAX_AGE": None, "CONN_HEALTH_CHECKS": True}
    if not url:
        return persistent | {
            "ENGINE": "federation_portal.sqlite",
            "NAME": sqlite_file,
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
                # A batch of an import touches up to 2,000 pages. They should fit the cache, and
                # be copied from the log to the database once in several batches.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; "
                "PRAGMA cache_size=-16000; PRAGMA wal_autocheckpoint=20000",
            },
        }
    if not url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured(
            "DATABASE_URL must start with postgresql://. Leave it unset for SQLite."
        )
    try:
        database: dict[str, Any] = environ.Env.db_url_config(url)
    except ValueError:
        raise ImproperlyConfigured("DATABASE_URL is not a valid URL.") from None
    database["OPTIONS"] = {"connect_timeout": 10} | database.get("OPTIONS", {})
    return persistent | database
