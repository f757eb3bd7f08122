"""Applies a federation's checks, and its four eyes, to a planned batch of admissions."""

from collections.abc import Sequence
from dataclasses import replace

from entities.openid.content import Content
from federations.checks.checker import Checker, Remark, may_block
from federations.models import ChangeRequest, Federation
from federations.services.admission_plan import Admission, Outcome, Result
from federations.services.four_eyes import needs_second_person
from tenants.access.actors import Actor


def outcomes_review(
    actor: Actor, federation: Federation, outcomes: Sequence[Outcome], *, migrate: bool = False
) -> None:
    waits, rows = needs_second_person(actor, federation), _approving(outcomes)
    if may_block(federation, (content for _, _, content in rows)):
        _blocked_refuse(federation, rows, is_lenient=waits or migrate)
    if waits:
        _requests_plan(federation, _approving(outcomes))


def _approving(outcomes: Sequence[Outcome]) -> list[tuple[Outcome, Admission, Content]]:
    return [
        (outcome, outcome.admission, outcome.admission.approve)
        for outcome in outcomes
        if outcome.admission and outcome.admission.approve
    ]


def _blocked_refuse(
    federation: Federation, rows: Sequence[tuple[Outcome, Admission, Content]], *, is_lenient: bool
) -> None:
    checker = Checker(federation, [admission.change.entity for _, admission, _ in rows])
    for outcome, admission, content in rows:
        remarks = checker.remarks(
            admission.change.entity,
            content,
            live=admission.registration.vouched_for,
            configuration=outcome.proposal.configuration,
            as_member=not admission.registration.is_admitted,
            gaining=admission.gaining,
        )
        for remark in remarks:
            # A second person may still waive any other, and a migration takes them along.
            if remark.blocks and (remark.is_fixed or not is_lenient):
                outcome.findings.error(remark.finding.field, remark.finding.code, remark.refusal)
                outcome.result, outcome.admission, outcome.changes = Result.REFUSED, None, ()
            elif remark.is_new and not remark.waiver and _is_listed(remark):
                outcome.findings.warn(remark.finding.field, remark.finding.code, remark.refusal)


def _is_listed(remark: Remark) -> bool:
    return remark.is_error or remark.finding.field == "descriptor"


def _requests_plan(
    federation: Federation, rows: Sequence[tuple[Outcome, Admission, Content]]
) -> None:
    known = [admission.change.entity for _, admission, _ in rows if admission.change.latest]
    requests = federation.change_requests.filter(ChangeRequest.OPEN, entity__in=known)
    asked = {each.entity_id: each.proposed.content for each in requests.select_related("revision")}
    for outcome, admission, content in rows:
        change = admission.change
        if change.latest:
            change = replace(change, content=change.latest.content)
        earlier = asked.get(change.entity.pk)
        is_asked = earlier is not None and not content.differences(earlier)
        if is_asked:
            outcome.changes = [*change.changed_fields]
            outcome.result = Result.UPDATED if outcome.changes else Result.UNCHANGED
        ask = None if is_asked else content
        outcome.admission = replace(admission, change=change, approve=None, ask=ask, gaining=())
        message = f"{federation} has four eyes on, so this waits for a second person."
        outcome.findings.warn("identifier", "awaits_review", message)
