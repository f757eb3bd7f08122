from typing import Any

from rest_framework import serializers

from federations.api.arguments import preview_field
from federations.models import Membership
from federations.services.merge_plan import MergePlan
from participants.models import Contact
from tenants.access.models import Action
from tenants.web.serializers import StrictSerializer

MEMBERSHIP_STATUSES = [*Membership.IN_FORCE, Membership.Status.ENDED]


def pending_review_field() -> serializers.CharField:
    return serializers.CharField(
        allow_null=True, help_text="The request, if the membership waits for a second person."
    )


class OrganisationSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    name = serializers.CharField()
    legal_names = serializers.ListField(child=serializers.CharField())
    provisional = serializers.BooleanField(
        source="is_provisional", help_text="It is only an applicant."
    )
    confirmed_at = serializers.DateTimeField(allow_null=True)
    confirmation_due_at = serializers.DateTimeField()


class AdmittedOrganisationSerializer(OrganisationSerializer):
    pending_review = pending_review_field()


class AgreementSerializer(StrictSerializer):
    federation = serializers.CharField(help_text="Its slug.")
    agreement_url = serializers.CharField(required=False, allow_blank=True)
    agreed_on = serializers.DateField(
        required=False, allow_null=True, help_text="Needed with `agreement_url`."
    )


class AdmissionSerializer(AgreementSerializer):
    name = serializers.CharField()
    legal_names = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Each after its language."
    )
    url = serializers.CharField(required=False, allow_blank=True)
    domains = serializers.DictField(
        child=serializers.CharField(allow_blank=True),
        required=False,
        help_text="The evidence for each. One with an empty text is only claimed.",
    )
    contacts = serializers.DictField(
        child=serializers.EmailField(), required=False, help_text="An address for each role."
    )
    administrators = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="The addresses to invite."
    )
    distinct_from = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="The ids of the likely duplicates that a 409 has named, and that it is not.",
    )

    def validate_contacts(self, contacts: dict[str, str]) -> dict[str, str]:
        if not contacts.keys() <= set(Contact.Role.values):
            raise serializers.ValidationError(f"The roles are {', '.join(Contact.Role.values)}.")
        return contacts


class DomainEvidenceSerializer(StrictSerializer):
    evidence = serializers.CharField(help_text="What you saw. The organisation can read it.")


class NewOwnerSerializer(StrictSerializer):
    to = serializers.CharField(help_text="The id of the organisation that takes over.")


class RightHolderSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(help_text="A login, a group or an invited address.")
    action = serializers.ChoiceField(Action.values)
    invited = serializers.BooleanField(source="is_invited")


class MembershipMoveSerializer(serializers.Serializer[Any]):
    federation = serializers.CharField(source="membership.federation.slug")
    status = serializers.ChoiceField(MEMBERSHIP_STATUSES, help_text="After the merge.")
    waits = serializers.BooleanField(help_text="It needs a second person.")


class ContactMoveSerializer(serializers.Serializer[Any]):
    role = serializers.ChoiceField(Contact.Role.values)
    person = serializers.DictField()


class MergePlanSerializer(serializers.Serializer[Any]):
    preview = serializers.CharField(source="token")
    entity_count = serializers.SerializerMethodField()
    memberships = MembershipMoveSerializer(many=True)
    applications = serializers.SerializerMethodField(help_text="Each is made anew.")
    requests = serializers.SerializerMethodField(help_text="Those about its entities, which stay.")
    sponsor_of = serializers.SerializerMethodField()
    domains = serializers.ListField(child=serializers.CharField())
    contacts = ContactMoveSerializer(many=True)
    people = RightHolderSerializer(many=True)
    outer_groups = serializers.ListField(
        child=serializers.CharField(), help_text="The groups that its role groups are members of."
    )
    gained = serializers.DictField(help_text="The fields that change, with their new values.")
    overruled = serializers.DictField(help_text="Its values that stay only in the audit log.")
    loses_import_key = serializers.BooleanField(help_text="Both have one, and one can stay.")

    def get_entity_count(self, plan: MergePlan) -> int:
        return len(plan.entity_keys)

    def get_applications(self, plan: MergePlan) -> list[str]:
        return [each.url for each in plan.applications]

    def get_requests(self, plan: MergePlan) -> list[str]:
        return [each.url for each in plan.requests]

    def get_sponsor_of(self, plan: MergePlan) -> list[str]:
        return [each.slug for each in plan.sponsored]


class MergeSerializer(NewOwnerSerializer):
    preview = preview_field()
    keep_people = serializers.BooleanField(
        required=False, help_text="By default true, but false for an applicant's people."
    )
