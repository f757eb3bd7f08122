import sys

from django.core.wsgi import get_wsgi_application

django_application = get_wsgi_application()

from federations.publishing.layer import StoredDocumentLayer  # noqa: E402 - needs Django set up

application = StoredDocumentLayer(django_application)

# A thread that renders a slow page must hand the interpreter to the fetches sooner than usual.
sys.setswitchinterval(0.0005)
