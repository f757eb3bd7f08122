"""The views that change something: commands, management and deprovisioning."""

from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext
from rest_framework.request import Request
from rest_framework.response import Response

from participants.vetting.api import write_openapi as described
from participants.vetting.api.base import StepupView
from participants.vetting.api.commands.dispatch import command_dispatch
from participants.vetting.api.commands.envelope import Envelope
from participants.vetting.api.values import member_read, members_read, object_read, text_read
from participants.vetting.authority import Caller
from participants.vetting.formats import canonical_name
from participants.vetting.models import Identity, Institution
from participants.vetting.services.forgetting import identity_forget, person_deprovision
from participants.vetting.services.institutions import (
    OPTIONS,
    REQUIRED_OPTIONS,
    allow_list_change,
    options_set,
)
from tenants.access.models import StepupRole
from tenants.signin.selectors import host_of
from tenants.validation import blaming

MAX_INSTITUTIONS_AT_ONCE = 2000


class WritingView(StepupView):
    @property
    def caller(self) -> Caller:
        return Caller(self.actor, role=self.role)

    @property
    def processed_by(self) -> str:
        """The tenant's host, since the machine's own name is nobody's business."""
        return host_of(self.actor.tenant)


class CommandView(WritingView):
    roles = (StepupRole.SELF_SERVICE, StepupRole.RA)

    @described.command
    def post(self, request: Request) -> Response:
        envelope = Envelope.read(request.data)
        command_dispatch(self.caller, envelope)
        return Response({"command": envelope.uuid, "processed_by": self.processed_by})


class ManagementView(WritingView):
    roles = (StepupRole.MANAGEMENT,)

    def applied(self) -> Response:
        now = timezone.now().isoformat(timespec="seconds")
        return Response({"status": "OK", "processed_by": self.processed_by, "applied_at": now})


class ConfigurationView(ManagementView):
    @described.configuration_read
    def get(self, request: Request) -> Response:
        institutions = Institution.objects.order_by("name")
        return Response({each.name: _options_shown(each) for each in institutions})

    @described.configuration_write
    def post(self, request: Request) -> Response:
        given = object_read(request.data)
        if not given:
            raise ValidationError(gettext("Give the options of at least one institution."))
        _size_check(given)
        options = {name: _options_read(name, each) for name, each in given.items()}
        options_set(caller=self.caller, options=options)
        return self.applied()


class AllowListView(ManagementView):
    @described.allow_list_read
    def get(self, request: Request) -> Response:
        allowed = Institution.objects.filter(is_allowed=True).order_by("name")
        return Response({"institutions": list(allowed.values_list("name", flat=True))})


class AllowListAddView(ManagementView):
    @described.allow_list_write("add", "Add institutions to the allow-list")
    def post(self, request: Request) -> Response:
        allow_list_change(caller=self.caller, add=_institutions_in(request))
        return self.applied()


class AllowListRemoveView(ManagementView):
    @described.allow_list_write("remove", "Take institutions off the allow-list")
    def post(self, request: Request) -> Response:
        allow_list_change(caller=self.caller, remove=_institutions_in(request))
        return self.applied()


class AllowListReplaceView(ManagementView):
    @described.allow_list_write("replace", "Replace the allow-list")
    def post(self, request: Request) -> Response:
        allow_list_change(caller=self.caller, add=_institutions_in(request), replace=True)
        return self.applied()


class ForgetView(ManagementView):
    @described.forget
    def post(self, request: Request) -> Response:
        body = members_read(request.data)
        name_id = member_read(body, "name_id", text_read)
        institution = canonical_name(member_read(body, "institution", text_read))
        identity = Identity.objects.filter(name_id=name_id, institution__name=institution).first()
        if identity is None:
            raise Http404(gettext("This institution has no such NameID."))
        identity_forget(caller=self.caller, identity=identity)
        return self.applied()


class LifecycleView(WritingView):
    roles = (StepupRole.LIFECYCLE,)

    def deprovisioned(self, name_id: str, *, dry_run: bool) -> Response:
        """The lifecycle application reads a refusal from the body, so the status is always 200."""
        answer: dict[str, Any] = {"name": described.APPLICATION_NAME, "status": "OK", "data": []}
        try:
            held = person_deprovision(caller=self.caller, name_id=name_id, dry_run=dry_run)
        except ValidationError as refusal:
            return Response(answer | {"status": "FAILED", "message": refusal.messages})
        return Response(answer | {"data": [{"name": name, "value": text} for name, text in held]})


class DeprovisionView(LifecycleView):
    @described.deprovision
    def delete(self, request: Request, name_id: str) -> Response:
        # A final slash belongs to the NameID only if there is such a NameID.
        if not Identity.objects.filter(name_id=name_id).exists():
            name_id = name_id.removesuffix("/")
        return self.deprovisioned(name_id, dry_run=False)


class DryRunView(LifecycleView):
    @described.dry_run
    def get(self, request: Request, name_id: str) -> Response:
        return self.deprovisioned(name_id, dry_run=True)


def _options_shown(institution: Institution) -> dict[str, Any]:
    options = {name: getattr(institution, name) for name in OPTIONS}
    return options | {"number_of_tokens_per_identity": institution.factor_limit}


def _options_read(name: str, value: Any) -> dict[str, Any]:
    """All of them: one that is absent or null goes back to its default."""
    with blaming(name[:60]):
        given = object_read(value)
        if missing := [option for option in REQUIRED_OPTIONS if given.get(option) is None]:
            message = gettext("These options are required: %(names)s.")
            raise ValidationError(message % {"names": ", ".join(missing)})
    usual = Institution()
    return given | {each: getattr(usual, each) for each in OPTIONS if given.get(each) is None}


def _institutions_in(request: Request) -> list[str]:
    def names_read(value: Any) -> list[str]:
        if not isinstance(value, list):
            raise ValidationError(gettext("Give a list of names."))
        _size_check(value)
        return [text_read(name) for name in value]

    return list(member_read(object_read(request.data), "institutions", names_read))


def _size_check(institutions: list[Any] | dict[str, Any]) -> None:
    if len(institutions) > MAX_INSTITUTIONS_AT_ONCE:
        message = gettext("One call takes up to %(count)d institutions.")
        raise ValidationError(message % {"count": MAX_INSTITUTIONS_AT_ONCE})
