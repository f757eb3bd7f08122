"""What must hold before a process starts. A failure names the setting to put right."""

import logging
import os
from contextlib import closing
from pathlib import Path

import redis
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.core.management.base import CommandError
from django.db import connection

from federation_portal.first_run import first_tenant_create
from tenants.commands import plain_failures, ready_check
from tenants.deployment import deployment_url
from tenants.keys.hsm import hsm_pin_check
from tenants.keys.vault import master_key_prepare
from tenants.models import Deployment

logger = logging.getLogger(__name__)


def issuer_stored() -> str | None:
    """None before the first run."""
    _folders_create()
    has_tables = Deployment._meta.db_table in connection.introspection.table_names()
    return deployment_url() if has_tables else None


def deployment_set_up(*, port: int) -> None:
    """Migrate, and create the first tenant. Without PORTAL_URL, that is at localhost and `port`."""
    if issuer := issuer_stored():
        master_key_prepare()  # Whoever lacks the key should change nothing.
    call_command("migrate", verbosity=0, interactive=False)
    _secrets_check()
    if issuer is None:
        first_tenant_create(port=port)
    elif settings.PORTAL_URL not in ("", issuer):
        logger.warning("PORTAL_URL names the first tenant only on the first run: %s.", issuer)


def start_check() -> str:
    """For a process that runs on its own, and so migrates nothing. Returns the first issuer."""
    with plain_failures():
        ready_check()
        if (issuer := issuer_stored()) is None:
            raise ImproperlyConfigured("Run `federation-portal setup` first.")
        _secrets_check()
    # The web server forks.
    connection.close()
    return issuer


def _folders_create() -> None:
    data_dir: Path = settings.PORTAL_DATA_DIR
    try:
        for folder in (data_dir, data_dir / "queue", settings.EMAIL_FILE_PATH):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        message = f"{data_dir} cannot be the data folder: {error.strerror}."
        raise ImproperlyConfigured(message) from None


def _secrets_check() -> None:
    master_key_prepare()
    try:
        hsm_pin_check()
    except ImproperlyConfigured as error:
        # Tells a service manager not to try again, which would lock the token.
        raise CommandError(str(error), returncode=os.EX_CONFIG) from None
    _redis_password_check()


def _redis_password_check() -> None:
    """A Redis that is away is no reason not to serve, but a wrong password never mends itself."""
    url = settings.PORTAL_REDIS_URL
    if not url.startswith(("redis://", "rediss://")):
        return
    try:
        with closing(redis.from_url(url, socket_connect_timeout=2, socket_timeout=2)) as client:
            client.ping()
    except redis.AuthenticationError:
        raise ImproperlyConfigured("Redis needs another password than REDIS_URL has.") from None
    except (redis.ResponseError, ValueError) as error:
        logger.warning("REDIS_URL may be wrong: %s", error)
    except redis.RedisError as error:
        logger.warning("Redis is away, and nothing is refreshed until it is back: %s", error)
