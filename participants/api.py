"""An organisation's domains, and its yearly confirmation."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

from allauth.core.exceptions import RateLimited
from django.db.models import QuerySet
from django.http import Http404
from django.urls import re_path
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    extend_schema,
    extend_schema_field,
    extend_schema_view,
)
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from participants.models import Domain, Participant
from participants.proofs import METHODS, challenge_of, domain_prove
from participants.upkeep import domain_add, domain_remove, participant_confirm
from tenants.access.models import Action
from tenants.limits.callers import TooOften
from tenants.signin.attempts import wait_seconds
from tenants.signin.guards import attempt_count
from tenants.web.api import PortalViewSet, refusals
from tenants.web.serializers import StrictSerializer

_CLAIMED = {
    "name": "alderwick.example",
    "verified_at": None,
    "proof": "",
    "challenge": {
        "text": "federation-portal-proof=6b1f0c9e4a7d43e2b58c90d1f3a6e275",
        "dns_name": "_federation-portal.alderwick.example",
        "file_url": "https://alderwick.example/.well-known/federation-portal-proof.txt",
    },
}
_PROVED = _CLAIMED | {"verified_at": "2026-11-02T09:30:00Z", "proof": "dns"}
_CLAIMED_EXAMPLE = OpenApiExample("Not proved yet", _CLAIMED, response_only=True)
_PROVED_EXAMPLE = OpenApiExample("Proved", _PROVED, response_only=True)
_CONFIRMED = {"confirmed_at": "2026-11-02T09:30:00Z", "due_at": "2027-11-02T09:30:00Z"}
_ORGANISATION = OpenApiParameter(
    "id",
    str,
    OpenApiParameter.PATH,
    description="The organisation.",
    pattern=f"^{PortalViewSet.lookup_value_regex}$",
)


class ChallengeSerializer(serializers.Serializer[Any]):
    text = serializers.CharField(help_text="To publish in one of the two places.")
    dns_name = serializers.CharField(help_text="The name of a TXT record.")
    file_url = serializers.CharField(help_text="A file that holds the text as a line.")


class DomainSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    verified_at = serializers.DateTimeField(allow_null=True)
    proof = serializers.CharField(allow_blank=True, help_text="dns, file, operator, or empty.")
    challenge = serializers.SerializerMethodField()

    @extend_schema_field(ChallengeSerializer)
    def get_challenge(self, domain: Domain) -> dict[str, str]:
        return asdict(challenge_of(domain))


class DomainClaimSerializer(StrictSerializer):
    name = serializers.CharField(help_text="A bare name. It also covers the hosts under it.")


class DomainProofSerializer(StrictSerializer):
    method = serializers.ChoiceField([each.value for each in METHODS])


class ConfirmationSerializer(serializers.Serializer[Any]):
    confirmed_at = serializers.DateTimeField(allow_null=True)
    due_at = serializers.DateTimeField(source="confirmation_due_at")


class _WithinOrganisation(PortalViewSet):
    @cached_property
    def participant(self) -> Participant:
        participant = Participant.objects.filter(uid=self.kwargs["id"]).first()
        if participant is None or not self.grants.allow(Action.READ, participant):
            raise Http404
        return participant


@extend_schema(tags=["Organisations"], parameters=[_ORGANISATION])
@extend_schema_view(
    list=extend_schema(
        summary="List an organisation's domains, each with its challenge",
        responses={200: DomainSerializer, **refusals(400, 404)},
        examples=[_PROVED_EXAMPLE],
    ),
    retrieve=extend_schema(
        summary="Read a domain",
        responses={200: DomainSerializer, **refusals(400, 404)},
        examples=[_PROVED_EXAMPLE],
    ),
    create=extend_schema(
        summary="Add a domain",
        request=DomainClaimSerializer,
        responses={201: DomainSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[
            OpenApiExample("A domain", {"name": "alderwick.example"}, request_only=True),
            _CLAIMED_EXAMPLE,
        ],
    ),
    destroy=extend_schema(
        summary="Remove a domain, with its proof", responses={204: None, **refusals(400, 403, 404)}
    ),
)
class DomainViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, _WithinOrganisation):
    queryset = Domain._base_manager.none()
    serializer_class = DomainSerializer
    lookup_field = "name"
    lookup_url_kwarg = "domain"

    def get_queryset(self) -> QuerySet[Domain]:
        return self.participant.domains.all()

    def create(self, request: Request, id: str) -> Response:
        participant, body = self.participant, DomainClaimSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        domain = domain_add(actor=self.actor, participant=participant, **body.validated_data)
        return Response(DomainSerializer(domain).data, 201)

    def destroy(self, request: Request, id: str, domain: str) -> Response:
        domain_remove(actor=self.actor, domain=self.get_object())
        return Response(status=204)

    @extend_schema(
        summary="Look for a domain's challenge",
        description="If it is not there, a 409 says what was found, and the fix. "
        "A domain that is proved already stays as it is.",
        request=DomainProofSerializer,
        responses={200: DomainSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[
            OpenApiExample("By a TXT record", {"method": "dns"}, request_only=True),
            _PROVED_EXAMPLE,
        ],
    )
    def prove(self, request: Request, id: str, domain: str) -> Response:
        claimed, body = self.get_object(), DomainProofSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        self.grants.require(Action.WRITE, self.participant)
        try:
            attempt_count(request._request, "domain_proof", key=self.participant.uid)
        except RateLimited:
            raise TooOften(wait_seconds(request._request)) from None
        proved = domain_prove(actor=self.actor, domain=claimed, **body.validated_data)
        return Response(DomainSerializer(proved).data)


@extend_schema(
    tags=["Organisations"],
    parameters=[_ORGANISATION],
    examples=[OpenApiExample("Confirmed", _CONFIRMED, response_only=True)],
)
@extend_schema_view(
    retrieve=extend_schema(
        summary="See when an organisation last confirmed its details",
        responses={200: ConfirmationSerializer, **refusals(400, 404)},
    ),
    create=extend_schema(
        summary="Confirm that its details, contacts, people and entities are right",
        request=None,
        responses={200: ConfirmationSerializer, **refusals(400, 403, 404)},
    ),
)
class ConfirmationViewSet(_WithinOrganisation):
    queryset = Participant._base_manager.none()
    serializer_class = ConfirmationSerializer

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(ConfirmationSerializer(self.participant).data)

    def create(self, request: Request, id: str) -> Response:
        confirmed = participant_confirm(actor=self.actor, participant=self.participant)
        return Response(ConfirmationSerializer(confirmed).data)


_ROOT = rf"^organisations/(?P<id>{PortalViewSet.lookup_value_regex})"
_DOMAIN = rf"{_ROOT}/domains/(?P<domain>[a-z0-9._-]+)"

urlpatterns = [
    re_path(
        rf"{_ROOT}/confirmation/$",
        ConfirmationViewSet.as_view({"get": "retrieve", "post": "create"}),
    ),
    re_path(rf"{_ROOT}/domains/$", DomainViewSet.as_view({"get": "list", "post": "create"})),
    re_path(rf"{_DOMAIN}/$", DomainViewSet.as_view({"get": "retrieve", "delete": "destroy"})),
    re_path(rf"{_DOMAIN}/prove/$", DomainViewSet.as_view({"post": "prove"})),
]
