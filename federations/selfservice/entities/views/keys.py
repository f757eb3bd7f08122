"""The guided key change, and the short way for a key that has leaked."""

from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import BarredKey
from federations.selfservice.base import FormT
from federations.selfservice.entities.forms import KeysForm
from federations.selfservice.entities.key_change import KeyChange, Step, key_change_of
from federations.selfservice.entities.key_forms import KeyRemovalForm, LeakForm
from federations.selfservice.entities.key_services import (
    configuration_check,
    key_switch_declare,
    keys_add,
    keys_remove,
    leaked_keys_replace,
)
from federations.selfservice.entities.views.base import EntityButtonView, EntityFormView
from federations.selfservice.entities.wording import next_key_step, sent_report
from tenants.access.actors import Actor
from tenants.doors.key_facts import key_summary
from tenants.web.templatetags import pretty_json

# The page's four steps: add, wait, switch, remove.
_POSITIONS = {
    Step.AWAIT_SWITCH: 2,
    Step.SWITCH: 3,
    Step.AWAIT_REMOVAL: 4,
    Step.REMOVE: 4,
    Step.REMOVING: 4,
}


class KeysView(EntityFormView[FormT]):
    @cached_property
    def change(self) -> KeyChange:
        return key_change_of(self.entity)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        # Anew, since a refused step may have fetched the configuration.
        return super().get_context_data(change=key_change_of(self.entity), **kwargs)


class KeyChangeView(KeysView[KeysForm]):
    template_name = "portal/entities/keys.html"
    form_class = KeysForm

    def get_initial(self) -> dict[str, Any]:
        if self.change.step != Step.SEND:
            return {}
        return {"keys": pretty_json({"keys": list(self.change.new_keys.values())})}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        change = self.change
        return super().get_context_data(
            position=_position(change),
            next_step=next_key_step(change),
            new_keys=[key_summary(key) for key in change.new_keys.values()],
            old_keys=[key_summary(key) for key in (change.old_keys or change.live_keys).values()],
            has_barred_key=BarredKey.objects.filter(fingerprint__in=change.live_keys).exists(),
            is_intermediate=any(each.live and each.live.intermediate for each in change.standings),
            **kwargs,
        )

    def save(self, form: KeysForm) -> str:
        pasted = form.given_or_fetched(self.entity.identifier or "")
        sent_report(self.request, keys_add(actor=self.actor, entity=self.entity, jwks=pasted.jwks))
        _is_fetched(self.actor, self.entity)
        return self.url_of("entity_keys")


class KeyCheckView(EntityButtonView):
    page = "entity_keys"

    def perform(self) -> str:
        if "switched" not in self.request.POST:
            configuration_check(actor=self.actor, entity=self.entity)
            return gettext("The configuration has been fetched.")
        if not _is_fetched(self.actor, self.entity):
            key_switch_declare(actor=self.actor, entity=self.entity)
            return gettext("The configuration could not be fetched, so we take your word for it.")
        if key_change_of(self.entity).switched_at is None:
            raise ValidationError(gettext("The configuration is not signed with the new key yet."))
        return gettext("The configuration is signed with the new key.")


class KeyRemovalView(KeysView[KeyRemovalForm]):
    template_name = "portal/entities/keys_remove.html"
    form_class = KeyRemovalForm

    def get_form_kwargs(self) -> dict[str, Any]:
        initial = {"fingerprints": list(self.change.old_keys)}
        return super().get_form_kwargs() | {"change": self.change, "initial": initial}

    def save(self, form: KeyRemovalForm) -> str:
        # The entity may have gone back to the old key since it was last seen.
        _is_fetched(self.actor, self.entity)
        sent = keys_remove(actor=self.actor, entity=self.entity, **form.cleaned_data)
        sent_report(self.request, sent)
        return self.url_of("entity")


class LeakView(KeysView[LeakForm]):
    template_name = "portal/entities/keys_leaked.html"
    form_class = LeakForm

    def get_form_kwargs(self) -> dict[str, Any]:
        keys = self.change.live_keys
        initial = {"fingerprints": list(keys) if len(keys) == 1 else []}
        return super().get_form_kwargs() | {"change": self.change, "initial": initial}

    def save(self, form: LeakForm) -> str:
        # Nothing is fetched: whoever has the key may have the host too.
        pasted = form.given(self.entity.identifier or "")
        sent = leaked_keys_replace(
            actor=self.actor,
            entity=self.entity,
            fingerprints=form.cleaned_data["fingerprints"],
            jwks=pasted.jwks if pasted else None,
        )
        sent_report(self.request, sent)
        return self.url_of("entity")


def _position(change: KeyChange) -> int:
    position = _POSITIONS.get(change.step, 1)
    return min(position, 2) if change.has_switched_early else position


def _is_fetched(actor: Actor, entity: Entity) -> bool:
    """Check the configuration if that can be done. A key change must work without it."""
    try:
        configuration_check(actor=actor, entity=entity)
    except ValidationError:
        return False
    return True
