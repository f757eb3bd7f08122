from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.differences import json_differences
from federations.admin.pages import (
    FederationPartAdmin,
    PageForm,
    federation_field,
    form_page,
    json_field,
    line_input,
)
from federations.models import Move, MoveRow
from federations.moves.services import (
    anchor_keys,
    move_counts,
    move_delete,
    move_preview,
    move_start,
    moves_readable,
)
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor

_COLUMNS: dict[str, Any] = {"result": MoveRow.Result, "comparison": MoveRow.Comparison}


class MoveForm(PageForm):
    federation = federation_field()
    source = forms.CharField(label=_("The old anchor's identifier"), widget=line_input())
    pinned_keys = json_field(
        _("Its public keys"),
        _("Optional. Without them, compare the fingerprints in the preview."),
        rows=3,
    )


@admin.register(Move)
class MoveAdmin(FederationPartAdmin[Move]):
    list_display = ["source", "federation", "stage", "created_at"]
    search_fields = ["source"]
    deletion_effect = _("This report goes. What it has registered stays.")

    def readable(self, grants: Grants) -> QuerySet[Move]:
        return moves_readable(grants).defer("configuration")

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.new_form(request, MoveForm)
        if form.submit(move_preview, actor=request_actor(request)):
            return redirect("admin:federations_move_change", form.outcome.pk)
        return form_page(
            self,
            request,
            form,
            title=gettext("Move in from another anchor"),
            verb=gettext("Preview"),
            explanation=gettext(
                "This reads its subordinates, policies and constraints. Nothing changes yet."
            ),
        )

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        move, refusals = self.record_or_404(request, object_id), []
        if request.method == "POST":
            try:
                return redirect("admin:federations_move_change", _button(request, move).pk)
            except ValidationError as refusal:
                refusals = refusal.messages
        chosen = {name: request.GET[name] for name in _COLUMNS if name in request.GET}
        rows = move.rows.filter(**chosen).defer("statement", "configuration").order_by("pk")
        page, counts = (
            Paginator(rows, self.list_per_page).get_page(request.GET.get("p")),
            move_counts(move),
        )
        tallies = {
            column: [
                (each, counts[column][each], chosen.get(column) == each)
                for each in choices
                if counts[column][each]
            ]
            for column, choices in _COLUMNS.items()
        }
        return self.page(
            request,
            "admin/federations/move.html",
            title=move.source,
            about=gettext("Into %(federation)s") % {"federation": move.federation},
            move=move,
            job=move.job,
            refusals=refusals,
            keys=anchor_keys(move),
            tallies=tallies,
            only_here=counts["only_here"],
            page=page,
            rows=[(each, json_differences(each.theirs, each.ours)) for each in page],
            may_change=self.has_change_permission(request, move),
        )

    def delete(self, request: HttpRequest, actor: Actor, record: Move) -> None:
        move_delete(actor=actor, move=record)


def _button(request: HttpRequest, move: Move) -> Move:
    actor = request_actor(request)
    if "again" in request.POST:
        return move_preview(
            actor=actor,
            federation=move.federation,
            source=move.source,
            pinned_keys=move.pinned_keys,
        )
    return move_start(actor=actor, move=move)
