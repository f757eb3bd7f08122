import sys

import django

from federation_portal.collector import collector_calm
from tenants.web.handler import PortalHandler

collector_calm()
django.setup(set_prefix=False)

# These need Django set up.
from federation_portal.monitoring.watchdog import watchdog_start  # noqa: E402
from federations.publishing.layer import StoredDocumentLayer  # noqa: E402

application = StoredDocumentLayer(PortalHandler())
watchdog_start()
collector_calm()

# A thread that renders a slow page must hand the interpreter to the fetches sooner than usual.
sys.setswitchinterval(0.0005)
