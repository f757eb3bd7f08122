from django.db.models import QuerySet
from django_filters import CharFilter
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.arguments import record_named
from federations.api.operations import (
    EXAMPLE_ENTITY,
    EXAMPLE_ID,
    EXAMPLE_JWT,
    EXAMPLE_TIME,
    ByFederation,
    FederationRecordViewSet,
    Shape,
    WaitingSerializer,
    operation,
    slug_field,
    strings_field,
)
from federations.marks.selectors import mark_types_readable, marks_readable
from federations.marks.services import mark_apply, mark_grant, mark_revoke
from federations.marks.types import delegation_issue, mark_type_delete, mark_type_save
from federations.models import TrustMark, TrustMarkType
from federations.selectors import entities_readable

TAGS = ["Trust marks"]

_SIRTFI = "https://refeds.org/sirtfi"


def _text(help_text: str = "") -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, help_text=help_text)


class MarkTypeChangeSerializer(Shape):
    example = {"lifetime_days": 730}

    name = serializers.CharField(required=False)
    description = _text()
    issued_here = serializers.BooleanField(source="is_issued_here", required=False)
    open_to_applications = serializers.BooleanField(required=False)
    lifetime_days = serializers.IntegerField(
        required=False, allow_null=True, help_text="Null for no end."
    )
    logo_url = _text()
    reference_url = _text()
    other_issuers = strings_field(required=False)
    any_issuer = serializers.BooleanField(source="accepts_any_issuer", required=False)
    owner = _text("Its entity identifier, which may be the federation's.")
    owner_keys = serializers.DictField(required=False, help_text="An outside owner's JWK Set.")
    delegation = _text("The JWT by which an outside owner lets the federation issue.")


class NewMarkTypeSerializer(MarkTypeChangeSerializer):
    example = {"federation": "research", "trust_mark_type": _SIRTFI, "name": "Sirtfi"}

    federation = slug_field()
    trust_mark_type = serializers.CharField(source="identifier")
    name = serializers.CharField()


class MarkTypeSerializer(NewMarkTypeSerializer):
    example = NewMarkTypeSerializer.example | {"id": EXAMPLE_ID, "lifetime_days": 365}

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")


class NewDelegationSerializer(Shape):
    example = {"issuer": "https://auditor.example", "days": 365}

    issuer = serializers.CharField()
    days = serializers.IntegerField()


class DelegationSerializer(Shape):
    example = {"delegation": EXAMPLE_JWT}

    delegation = serializers.CharField()


class MarkApplicationSerializer(Shape):
    example = {"entity": EXAMPLE_ID, "note": "Our self-assessment is attached to the ticket."}

    entity = serializers.CharField(help_text="The entity's id.")
    note = _text()


class MarkRenewalSerializer(Shape):
    example = {"days": 365}

    days = serializers.IntegerField(required=False, help_text="Default: the type's.")
    note = _text()


class MarkGrantSerializer(MarkRenewalSerializer):
    example = {"entity_id": EXAMPLE_ENTITY}

    entity_id = serializers.CharField(source="subject", help_text="It need not be a member.")


class MarkRevocationSerializer(Shape):
    example = {"reason": "The security contact does not answer."}

    reason = _text()


class MarkSerializer(Shape):
    example = {
        "id": EXAMPLE_ID,
        "federation": "research",
        "trust_mark_type": _SIRTFI,
        "entity_id": EXAMPLE_ENTITY,
        "status": "active",
        "granted_at": EXAMPLE_TIME,
        "expires_at": None,
        "reason": "",
        "trust_mark": EXAMPLE_JWT,
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    trust_mark_type = serializers.CharField(source="type.identifier")
    entity_id = serializers.CharField(source="subject")
    status = serializers.ChoiceField(TrustMark.Status.choices)
    granted_at = serializers.DateTimeField()
    expires_at = serializers.DateTimeField(allow_null=True)
    reason = serializers.CharField(allow_blank=True, help_text="Why it was revoked.")
    trust_mark = serializers.CharField(source="jwt", help_text="As last issued.")


@extend_schema(tags=TAGS)
@extend_schema_view(
    list=operation("List trust mark types", MarkTypeSerializer),
    retrieve=operation("Read a type", MarkTypeSerializer),
)
class MarkTypeViewSet(FederationRecordViewSet):
    queryset = TrustMarkType._base_manager.none()
    serializer_class = MarkTypeSerializer

    def get_queryset(self) -> QuerySet[TrustMarkType]:
        return mark_types_readable(self.grants)

    @operation(
        "Add a type", MarkTypeSerializer, body=NewMarkTypeSerializer, status=201, may_wait=True
    )
    def create(self, request: Request) -> Response:
        values = self.body(NewMarkTypeSerializer)
        return self.shown(mark_type_save(actor=self.actor, only_new=True, **values), 201)

    @operation("Change a type", MarkTypeSerializer, body=MarkTypeChangeSerializer, may_wait=True)
    def partial_update(self, request: Request, id: str) -> Response:
        mark_type = self.get_object()
        values = {"federation": mark_type.federation, "identifier": mark_type.identifier}
        return self.shown(
            mark_type_save(actor=self.actor, **values, **self.body(MarkTypeChangeSerializer))
        )

    @operation("Delete a type that nobody holds", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        mark_type_delete(actor=self.actor, mark_type=self.get_object())
        return Response(status=204)

    @operation(
        "Grant a mark of this type",
        MarkSerializer,
        body=MarkGrantSerializer,
        status=201,
        may_wait=True,
    )
    @action(["POST"], detail=True)
    def grant(self, request: Request, id: str) -> Response:
        outcome = mark_grant(
            actor=self.actor, mark_type=self.get_object(), **self.body(MarkGrantSerializer)
        )
        if isinstance(outcome, TrustMark):
            return Response(MarkSerializer(outcome).data, 201)
        return self.shown(outcome)

    @operation(
        "Apply for a mark, or for its renewal",
        WaitingSerializer,
        body=MarkApplicationSerializer,
        status=202,
    )
    @action(["POST"], detail=True)
    def apply(self, request: Request, id: str) -> Response:
        mark_type, values = self.get_object(), self.body(MarkApplicationSerializer)
        values["entity"] = record_named(
            "entity", entities_readable(self.grants), uid=values["entity"]
        )
        return self.shown(mark_apply(actor=self.actor, mark_type=mark_type, **values))

    @operation(
        "As the owner, sign a delegation for an issuer",
        DelegationSerializer,
        body=NewDelegationSerializer,
    )
    @action(["POST"], detail=True)
    def delegate(self, request: Request, id: str) -> Response:
        mark_type, values = self.get_object(), self.body(NewDelegationSerializer)
        return Response(
            {"delegation": delegation_issue(actor=self.actor, mark_type=mark_type, **values)}
        )


class MarkFilters(ByFederation):
    trust_mark_type = CharFilter("type__identifier")
    entity_id = CharFilter("subject")


@extend_schema(tags=TAGS)
@extend_schema_view(
    list=operation("List the marks that have been granted", MarkSerializer),
    retrieve=operation("Read a mark", MarkSerializer),
)
class MarkViewSet(FederationRecordViewSet):
    queryset = TrustMark._base_manager.none()
    serializer_class = MarkSerializer
    filterset_class = MarkFilters

    def get_queryset(self) -> QuerySet[TrustMark]:
        return marks_readable(self.grants)

    @operation("Renew a mark", MarkSerializer, body=MarkRenewalSerializer, may_wait=True)
    @action(["POST"], detail=True)
    def renew(self, request: Request, id: str) -> Response:
        mark, values = self.get_object(), self.body(MarkRenewalSerializer)
        return self.shown(
            mark_grant(actor=self.actor, mark_type=mark.type, subject=mark.subject, **values)
        )

    @operation("Revoke a mark", MarkSerializer, body=MarkRevocationSerializer)
    @action(["POST"], detail=True, is_urgent=True)
    def revoke(self, request: Request, id: str) -> Response:
        mark = self.get_object()
        mark_revoke(actor=self.actor, mark=mark, **self.body(MarkRevocationSerializer))
        return self.shown(mark)
