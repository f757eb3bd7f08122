"""What each federation would make of a content, before it is sent."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace

from django.utils.translation import gettext

from entities.differences import Difference, differences_between
from entities.findings import Findings
from entities.models import Entity
from entities.openid.configuration import Configuration
from entities.openid.content import Content
from federations.checks.checker import Checker, Remark
from federations.models import Federation, Schema
from federations.selfservice.entities.key_sets import signing_keys
from federations.selfservice.entities.standings import Standing
from federations.selfservice.entities.typed import Typed
from federations.services.revising import skips_review
from tenants.access.models import Action
from tenants.access.rules import Grants

# The form's field for a finding's code or field. One that has none goes with the federations.
_PLACES = {"keys_differ": "keys", "jwks": "keys"}


@dataclass(frozen=True)
class Preview:
    federation: Federation
    live: Content | None
    content: Content
    remarks: list[Remark]
    skips_review: bool

    @property
    def differences(self) -> list[Difference]:
        return differences_between(self.live, self.content)

    @property
    def replaces_all_keys(self) -> bool:
        before, after = signing_keys(self.live), signing_keys(self.content)
        return bool(before and after) and set(before).isdisjoint(after)


def preview_of(
    standing: Standing,
    content: Content,
    *,
    schemas: Collection[Schema] | None = None,
    configuration: Configuration | None = None,
) -> Preview:
    entity, federation, live = standing.entity, standing.federation, standing.live
    remarks = Checker(federation, [entity]).remarks(
        entity, content, live=live, schemas=schemas, configuration=configuration
    )
    is_exempt = live is not None and skips_review(federation, entity, content, live)
    return Preview(federation, live, content, remarks, is_exempt)


def obstacles_of(previews: Iterable[Preview], note: str) -> Findings:
    """A barred key is never sent. Any other error of a check is, if the note explains it."""
    blocking = [remark for each in previews for remark in each.remarks if remark.blocks]
    findings = Findings()
    for message in dict.fromkeys(f"{r.finding.message} {r.fix}" for r in blocking if r.is_fixed):
        findings.error("keys", "key_barred", message)
    if not note and any(not remark.is_fixed for remark in blocking):
        message = gettext(
            "A check has found an error. Correct it, or say here why it should not count: "
            "the reviewer can waive it."
        )
        findings.error("note", "required", message)
    return findings


def remarks_pooled(previews: Sequence[Preview]) -> list[Remark]:
    """Each once, errors first. One that only some federations make names them."""
    groups = defaultdict(list)
    for preview in previews:
        for remark in preview.remarks:
            key = (not remark.is_error, remark.waiver is not None, remark.finding.message)
            groups[key].append((preview.federation.name, remark))
    pooled = []
    for _, group in sorted(groups.items(), key=lambda item: item[0][:2]):
        remark = group[0][1]
        if len(group) < len(previews):
            message = f"{', '.join(name for name, _ in group)}: {remark.finding.message}"
            remark = replace(remark, finding=replace(remark.finding, message=message))
        pooled.append(remark)
    return pooled


def remarks_by_field(remarks: Iterable[Remark]) -> dict[str, list[Remark]]:
    # With every field, or a template would take `keys` for the dictionary's method.
    by_field: dict[str, list[Remark]] = {each.name: [] for each in fields(Typed)}
    for remark in remarks:
        code, field = remark.finding.code, remark.finding.field
        place = _PLACES.get(code) or _PLACES.get(field, field)
        by_field.get(place, by_field["federations"]).append(remark)
    return by_field


def remarks_visible(grants: Grants, entity: Entity, remarks: Iterable[Remark]) -> list[Remark]:
    """A supplier learns of the organisation only what holds up their own request."""
    if entity.participant and grants.allow(Action.READ, entity.participant):
        return list(remarks)
    return [each for each in remarks if each.blocks or each.finding.field != "organisation"]
