"""Importing this writes nothing. The variables are described in docs/configuration.md."""

from federation_portal.settings.base import *  # noqa: F403
from federation_portal.settings.broker import *  # noqa: F403
from federation_portal.settings.monitoring import *  # noqa: F403
from federation_portal.settings.security import *  # noqa: F403
from federation_portal.settings.sign_in import *  # noqa: F403
