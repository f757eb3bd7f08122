from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api import operator_examples as examples
from federations.api.arguments import preview_field, record_named, values_read
from federations.api.organisation_serializers import (
    MEMBERSHIP_STATUSES,
    AgreementSerializer,
    pending_review_field,
)
from federations.api.registrations import StatusChangeSerializer
from federations.models import Membership, Registration
from federations.selectors import federations_readable, participants_readable
from federations.selectors.memberships import memberships_readable
from federations.services.leaving import LeavingPlan, leaving_plan, membership_end
from federations.services.members import member_admit
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import StrictFilterSet


class MembershipSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    federation = serializers.CharField(source="federation.slug", help_text="Its slug.")
    organisation = serializers.CharField(source="participant.uid")
    status = serializers.ChoiceField(MEMBERSHIP_STATUSES)
    agreement_url = serializers.CharField(allow_blank=True)
    agreed_on = serializers.DateField(allow_null=True)


class JoiningSerializer(AgreementSerializer):
    organisation = serializers.CharField(help_text="Its id.")


class JoinedSerializer(serializers.Serializer[Any]):
    membership = MembershipSerializer(allow_null=True)
    pending_review = pending_review_field()


class RevocationSerializer(serializers.Serializer[Any]):
    entity = serializers.CharField(source="entity.uid")
    entity_id = serializers.CharField(source="identifier", allow_null=True)
    status = serializers.ChoiceField(Registration.ADMITTED)


class LeavingPlanSerializer(serializers.Serializer[Any]):
    preview = serializers.CharField(source="token")
    revokes = RevocationSerializer(source="registrations", many=True)
    withdraws = serializers.SerializerMethodField(help_text="The requests that wait.")

    def get_withdraws(self, plan: LeavingPlan) -> list[str]:
        return [each.url for each in plan.requests]


class LeavingSerializer(StatusChangeSerializer):
    preview = preview_field()


class MembershipFilters(StrictFilterSet):
    federation = CharFilter("federation__slug", help_text="A federation's slug.")
    organisation = CharFilter("participant__uid", help_text="An organisation's id.")
    status = ChoiceFilter(choices=[(each.value, each.label) for each in MEMBERSHIP_STATUSES])

    class Meta(StrictFilterSet.Meta):
        model = Membership
        fields: list[str] = []


@extend_schema(tags=["Organisations"])
@extend_schema_view(
    list=extend_schema(
        summary="List memberships, with their agreements",
        responses={200: MembershipSerializer, **refusals(400, 404)},
        examples=[examples.MEMBERSHIP],
    ),
    create=extend_schema(
        summary="Admit a known organisation, or record a member's agreement",
        request=JoiningSerializer,
        responses={200: JoinedSerializer, **refusals(400, 403, 415)},
        examples=[examples.JOINING, examples.JOINED],
    ),
    end_preview=extend_schema(
        summary="See what ending a membership would revoke",
        responses={200: LeavingPlanSerializer, **refusals(400, 403, 404, 409)},
        examples=[examples.LEAVING_PLAN],
    ),
)
class MembershipViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = Membership._base_manager.none()
    serializer_class = MembershipSerializer
    filterset_class = MembershipFilters

    def get_queryset(self) -> QuerySet[Membership]:
        return memberships_readable(self.grants).select_related("federation", "participant")

    def create(self, request: Request) -> Response:
        values = values_read(JoiningSerializer, request.data)
        slug, uid = values.pop("federation"), values.pop("organisation")
        ends: dict[str, Any] = {
            "federation": record_named("federation", federations_readable(self.grants), slug=slug),
            "participant": record_named(
                "organisation", participants_readable(self.grants), uid=uid
            ),
        }
        waiting = member_admit(actor=self.actor, **ends, **values)
        outcome = {
            "membership": None if waiting else self.get_queryset().get(**ends),
            "pending_review": waiting and waiting.url,
        }
        return Response(JoinedSerializer(outcome).data)

    @action(["GET"], detail=True, url_path="end")
    def end_preview(self, request: Request, id: str) -> Response:
        plan = leaving_plan(actor=self.actor, membership=self.get_object())
        return Response(LeavingPlanSerializer(plan).data)

    @extend_schema(
        summary="End a membership, and revoke the organisation's entities there",
        request=LeavingSerializer,
        responses={200: MembershipSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[examples.LEAVING, examples.LEFT],
    )
    @end_preview.mapping.post
    def end(self, request: Request, id: str) -> Response:
        membership, values = self.get_object(), values_read(LeavingSerializer, request.data)
        membership_end(actor=self.actor, membership=membership, **values)
        membership.refresh_from_db()
        return Response(self.get_serializer(membership).data)
