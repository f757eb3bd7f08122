"""Form fields for OTTO's relations, which write through the same services as the API."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest

from federations.otto.relations import End
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.web.forms import FingerprintedForm, RecordsField
from tenants.web.widgets import RecordSearch


class LinksField(RecordsField):
    """The records at the other end of a relation. `offered` gives those the viewer may read."""

    def __init__(
        self,
        end: End,
        offered: Callable[[Grants], QuerySet[Any]] | None = None,
        *,
        limit: int = 0,
        **options: Any,
    ) -> None:
        widget = RecordSearch(end.other)
        super().__init__(None, required=False, widget=widget, **options)
        self.end, self.offered, self.limit = end, offered, limit
        # The keys of linked records that the viewer may not read.
        self.unreadable: set[int] = set()

    def label_from_instance(self, obj: Any) -> str:
        if obj.pk in self.unreadable:
            return f"{obj._meta.verbose_name.capitalize()} {obj.uid}"
        return super().label_from_instance(obj)

    def clean(self, value: Any) -> Any:
        if self.limit and len(value or ()) > self.limit:
            raise forms.ValidationError(f"Choose at most {self.limit}.")
        return super().clean(value)


class LinkingForm(FingerprintedForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self._link_fields().items():
            records = field.end.other._default_manager.all()
            linked = records.filter(uid__in=[uid for _, uid in field.end.links([self.instance.pk])])
            offered = field.offered(self.grants) if field.offered else records
            field.queryset = offered | linked
            if field.offered:
                unreadable = linked.exclude(pk__in=offered.values("pk"))
                field.unreadable = set(unreadable.values_list("pk", flat=True))
            self.initial[name] = list(linked.order_by("pk").values_list("pk", flat=True))

    def state_shown(self) -> Any:
        contacts = getattr(self.instance, "contact_persons", None)
        rows = list(contacts.order_by("pk").values()) if contacts else []
        return [super().state_shown(), rows]

    @property
    def plain_values(self) -> dict[str, Any]:
        links = self._link_fields()
        return {name: value for name, value in super().plain_values.items() if name not in links}

    def links_save(self, request: HttpRequest, actor: Actor, record: Any) -> None:
        waiting = []
        for name, field in self._link_fields().items():
            shown, chosen = self.initial[name], self.cleaned_data[name]
            added = [each for each in chosen if each.pk not in shown]
            waiting += field.end.add(actor, record, added, confirmed=True)
            # A request that did not come from the form says nothing about the other links.
            gone = set(shown) - {each.pk for each in chosen} if self.is_from_page else ()
            removed = list(field.end.other._default_manager.filter(pk__in=gone))
            field.end.remove(actor, record, removed, confirmed=False)
        for change_request in waiting:
            messages.info(request, f"{change_request.federation} has been asked to approve this.")

    def _link_fields(self) -> dict[str, LinksField]:
        return {name: each for name, each in self.fields.items() if isinstance(each, LinksField)}
