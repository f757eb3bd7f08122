import sys

import django

from tenants.web.handler import PortalHandler

django.setup(set_prefix=False)

from federations.publishing.layer import StoredDocumentLayer  # noqa: E402 - needs Django set up

application = StoredDocumentLayer(PortalHandler())

# A thread that renders a slow page must hand the interpreter to the fetches sooner than usual.
sys.setswitchinterval(0.0005)
