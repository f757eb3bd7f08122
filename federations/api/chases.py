"""Writing to the organisations behind a list's matches, and trying their links."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api import operator_examples as examples
from federations.api.arguments import (
    preview_field,
    values_read,
)
from federations.api.filters import EntityFilters, OrganisationFilters
from federations.selectors import entities_readable, participants_readable
from federations.selectors.matches import ANY
from federations.services.chase_plan import (
    ChasePlan,
    chase_mails,
    entities_chase_plan,
    participants_chase_plan,
)
from federations.services.chasing import MAILS_PER_STEP, chase_message_check, chase_start
from federations.services.dead_links import link_check_start
from tenants.web.api import PortalViewSet, refusals
from tenants.web.serializers import StrictSerializer


class MatchesSerializer(StrictSerializer):
    filter = serializers.DictField(
        child=serializers.CharField(), allow_empty=False, help_text="The list's filters."
    )


class ChaseDraftSerializer(MatchesSerializer):
    about = serializers.ChoiceField(["entities", "organisations"], help_text="Which list.")
    message = serializers.CharField(help_text="Every mail starts with it.")


class ChaseSerializer(ChaseDraftSerializer):
    preview = preview_field()


class ChaseMailSerializer(serializers.Serializer[Any]):
    organisation = serializers.CharField(source="organisation.uid")
    title = serializers.CharField(source="notice.title")
    text = serializers.CharField(source="notice.text")
    has_recipients = serializers.BooleanField(source="is_heard")


class ChasePlanSerializer(serializers.Serializer[Any]):
    preview = serializers.CharField()
    count = serializers.IntegerField(help_text="How many mails there would be.")
    left_out = serializers.IntegerField(help_text="How many matches no mail is about.")
    mails = ChaseMailSerializer(many=True, help_text=f"The first {MAILS_PER_STEP}.")


class StartedJobSerializer(serializers.Serializer[Any]):
    job = serializers.CharField(source="url", help_text="Where to poll it.")
    count = serializers.IntegerField(source="total")


@extend_schema(tags=["Mail"])
@extend_schema_view(
    preview=extend_schema(
        summary="See the mails that a chase would send",
        request=ChaseDraftSerializer,
        responses={200: ChasePlanSerializer, **refusals(400, 403, 415)},
        examples=[examples.CHASE_DRAFT, examples.CHASE_PLAN],
    ),
    create=extend_schema(
        summary="Send one mail to each organisation, as a job",
        request=ChaseSerializer,
        responses={202: StartedJobSerializer, **refusals(400, 403, 409, 415)},
        examples=[examples.CHASE, examples.JOB],
    ),
)
class ChaseViewSet(PortalViewSet):
    @action(["POST"], detail=False)
    def preview(self, request: Request) -> Response:
        values = values_read(ChaseDraftSerializer, request.data)
        plan = self._plan(values)
        chase_message_check(values["message"])
        draft = {
            "preview": plan.token,
            "count": len(plan.entity_keys),
            "left_out": plan.left_out,
            "mails": chase_mails(self.actor, plan, values["message"], limit=MAILS_PER_STEP),
        }
        return Response(ChasePlanSerializer(draft).data)

    def create(self, request: Request) -> Response:
        values = values_read(ChaseSerializer, request.data)
        plan, message = self._plan(values), values["message"]
        job = chase_start(actor=self.actor, plan=plan, message=message, preview=values["preview"])
        return Response(StartedJobSerializer(job).data, 202)

    def _plan(self, values: dict[str, Any]) -> ChasePlan:
        filters = values["filter"]
        if values["about"] == "organisations":
            readable = participants_readable(self.grants)
            chosen = OrganisationFilters.matches(self.request, readable, filters)
            return participants_chase_plan(actor=self.actor, participants=chosen)
        return entities_chase_plan(
            actor=self.actor,
            entities=EntityFilters.matches(self.request, entities_readable(self.grants), filters),
            finding=filters.get("finding", ANY),
            slug=filters.get("federation", ""),
        )


@extend_schema(tags=["Entities"])
class LinkCheckViewSet(PortalViewSet):
    @extend_schema(
        summary="Try the links of all active matches, as a job",
        request=MatchesSerializer,
        responses={202: StartedJobSerializer, **refusals(400, 403, 415)},
        examples=[examples.LINK_CHECK, examples.JOB],
    )
    def create(self, request: Request) -> Response:
        filters = values_read(MatchesSerializer, request.data)["filter"]
        entities = EntityFilters.matches(request, entities_readable(self.grants), filters)
        job = link_check_start(actor=self.actor, entities=entities)
        return Response(StartedJobSerializer(job).data, 202)
