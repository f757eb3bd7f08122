from django.conf import settings
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.selectors import recipients_readable
from federation_portal.monitoring.services import recipient_delete, recipient_save, recipient_test
from federations.api.operations import EXAMPLE_ID, EXAMPLE_TIME, OperationViewSet, Shape, operation

NO_MAIL_SERVER = "The portal has no mail server, so the test was only written to a file."


class NewRecipientSerializer(Shape):
    example = {"name": "On call", "email": "noc@alderwick.example"}

    name = serializers.CharField()
    email = serializers.CharField(required=False, help_text="Give this or `webhook_url`.")
    webhook_url = serializers.CharField(
        required=False, help_text="Stored encrypted, and never shown."
    )


class RecipientSerializer(Shape):
    example = NewRecipientSerializer.example | {
        "id": EXAMPLE_ID,
        "webhook_origin": "",
        "last_alert_at": EXAMPLE_TIME,
        "failure": "",
    }

    id = serializers.CharField(source="uid")
    name = serializers.CharField()
    email = serializers.CharField(allow_blank=True)
    webhook_origin = serializers.CharField(allow_blank=True)
    last_alert_at = serializers.DateTimeField(source="sent_at", allow_null=True)
    failure = serializers.CharField(
        allow_blank=True, help_text="Why the last message or test did not arrive."
    )


class RecipientTestSerializer(Shape):
    example = {"sent": False, "failure": "https://chat.example answered with status 404."}

    sent = serializers.BooleanField(help_text="Whether the mail server or the webhook took it.")
    failure = serializers.CharField(allow_blank=True)


@extend_schema(tags=["Alerts"])
@extend_schema_view(
    list=operation("List the recipients of alerts", RecipientSerializer),
    retrieve=operation("Read a recipient", RecipientSerializer),
)
class RecipientViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, OperationViewSet):
    queryset = Recipient._base_manager.none()
    serializer_class = RecipientSerializer

    def get_queryset(self) -> QuerySet[Recipient]:
        return recipients_readable(self.grants)

    @operation("Add a recipient", RecipientSerializer, body=NewRecipientSerializer, status=201)
    def create(self, request: Request) -> Response:
        return self.shown(self._saved(Recipient()), 201)

    @operation(
        "Change a recipient",
        RecipientSerializer,
        body=NewRecipientSerializer,
        description="Given neither address, it keeps the one that it has.",
    )
    def update(self, request: Request, id: str) -> Response:
        return self.shown(self._saved(self.get_object()))

    @operation("Remove a recipient", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        recipient_delete(actor=self.actor, recipient=self.get_object())
        return Response(status=204)

    @operation("Send a test, and wait for the result", RecipientTestSerializer, changes=True)
    @action(["POST"], detail=True)
    def test(self, request: Request, id: str) -> Response:
        recipient = recipient_test(actor=self.actor, recipient=self.get_object())
        is_unheard = recipient.email and not settings.EMAIL_HOST
        failure = recipient.failure or (NO_MAIL_SERVER if is_unheard else "")
        return Response({"sent": not failure, "failure": failure})

    def _saved(self, recipient: Recipient) -> Recipient:
        values = self.body(NewRecipientSerializer)
        return recipient_save(actor=self.actor, recipient=recipient, **values)


router = SimpleRouter()
router.register("alert-recipients", RecipientViewSet, basename="alert-recipient")
urlpatterns = router.urls
