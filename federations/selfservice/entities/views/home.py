from collections.abc import Iterable, Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Q
from django.utils.translation import gettext_lazy as _

from federations.models import Federation
from federations.selectors.access import federations_granted
from federations.selfservice.base import MemberView
from federations.selfservice.entities.overview import MAX_SHOWN, Overview
from federations.selfservice.entities.standings import standings_of
from federations.selfservice.entities.wording import authority_hints
from tenants.access.models import Action

PAGE_SIZE = 25

_FILTER_LABELS = {
    "live": _("Live"),
    "suspended": _("Suspended"),
    "waiting": _("Waiting"),
    "failing": _("Failing"),
    "drafts": _("With a draft"),
}


class HomeView(MemberView):
    template_name = "portal/entities/home.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        overview, asked = Overview(self.actor, self.grants), self.request.GET
        words, shown = asked.get("q", "").strip()[:200], asked.get("show", "")
        entities = overview.entities.filter(
            Q(name__icontains=words) | Q(identifier__icontains=words) | Q(saml_id__icontains=words)
            if words
            else Q(),
            overview.filters.get(shown, Q()),
        )
        paginator = Paginator(entities.order_by("name"), PAGE_SIZE)
        page = paginator.get_page(asked.get("page"))
        standings = standings_of(list(page))
        counts = overview.entities.aggregate(
            all=Count("pk"),
            **{f"n_{n}": Count("pk", filter=q) for n, q in overview.filters.items()},
        )
        in_use = ([s.federation for s in each if s.revision] for each in standings.values())
        joined = ([each.federation] for each in overview.memberships)
        return super().get_context_data(
            overview=overview,
            waiting=overview.waiting[:MAX_SHOWN],
            waiting_count=overview.waiting.count(),
            organisations=[
                {
                    "organisation": each,
                    "memberships": [m for m in overview.memberships if m.participant_id == each.pk],
                    "may_write": self.grants.allow(Action.WRITE, each),
                }
                for each in overview.organisations
            ],
            page=page,
            standings=standings,
            total=counts["all"],
            has_search=counts["all"] > PAGE_SIZE or bool(words),
            filters=[(name, label, counts[f"n_{name}"]) for name, label in _FILTER_LABELS.items()],
            words=words,
            shown=shown if shown in overview.filters else "",
            hints=_hints(in_use) or _hints(joined),
            is_operator=self.grants.cover_tenant(Action.READ)
            or federations_granted(self.grants, Action.READ).exists(),
            **kwargs,
        )


def _hints(groups: Iterable[Sequence[Federation]]) -> dict[str, Sequence[Federation]]:
    return {authority_hints(group): group for group in groups if group}
