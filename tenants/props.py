"""The `props` of a tenant that have an effect. All others are only stored."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

ISSUER = "op.issuer"
JWK_SET = "jose.jwkSet"
NAME = "portal.name"
DESCRIPTION = "portal.description"
URL = "portal.url"
ADMIN = "portal.admin"
STATEMENT_LIFETIME = "portal.statementLifetime"
MAX_LIFETIME = "sessionStore.maxLifetime"
MAX_IDLE_TIME = "sessionStore.maxIdleTime"
AUTHORITY_HINT = re.compile(r"op\.federation\.authorityHints\.([0-9]{1,9})")
FOOTER_LINKS = {"op.policy": "Policy", "op.tos": "Terms", "op.serviceDocs": "Documentation"}

MIN_LIFETIME_SECONDS = 60
MAX_LIFETIME_SECONDS = 365 * 24 * 3600
DEFAULT_LIFETIME_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Effects:
    """Reads checked props, and supplies the defaults, which are never stored."""

    props: Mapping[str, str]

    @property
    def description(self) -> str:
        return self.props.get(DESCRIPTION, "")

    @property
    def footer_links(self) -> list[tuple[str, str]]:
        labels = {URL: "Website", **FOOTER_LINKS}
        return [(label, self.props[key]) for key, label in labels.items() if self.props.get(key)]

    @property
    def statement_lifetime_seconds(self) -> int:
        return int(self.props.get(STATEMENT_LIFETIME) or DEFAULT_LIFETIME_SECONDS)

    @property
    def authority_hints(self) -> list[str]:
        numbered = sorted(
            (int(match[1]), hint.strip())
            for key, hint in self.props.items()
            if (match := AUTHORITY_HINT.fullmatch(key)) and hint.strip()
        )
        return list(dict.fromkeys(hint for _, hint in numbered))

    @property
    def session_max_lifetime(self) -> timedelta | None:
        return self._minutes(MAX_LIFETIME, default=20160)

    @property
    def session_max_idle_time(self) -> timedelta | None:
        return self._minutes(MAX_IDLE_TIME, default=1440)

    def _minutes(self, key: str, *, default: int) -> timedelta | None:
        minutes = int(self.props.get(key) or default)
        return None if minutes < 0 else timedelta(minutes=minutes)
