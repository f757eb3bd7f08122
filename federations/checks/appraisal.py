"""What a request about an entity would change, and what the checks make of that."""

from dataclasses import dataclass

from entities.differences import Difference, differences_between, json_differences
from federations.checks.checker import Checker, Remark
from federations.models import ChangeRequest


@dataclass(frozen=True)
class Appraisal:
    is_admitted: bool
    differences: list[Difference]
    remarks: list[Remark]

    @property
    def new_remarks(self) -> list[Remark]:
        return [each for each in self.remarks if each.is_new or each.blocks]

    @property
    def old_remarks(self) -> list[Remark]:
        return [each for each in self.remarks if not (each.is_new or each.blocks)]

    @property
    def is_blocked(self) -> bool:
        return any(each.blocks for each in self.remarks)


def request_appraise(request: ChangeRequest) -> Appraisal:
    """Against what is live now. One about neither an entity nor a proposal has no differences."""
    if request.topic:
        return Appraisal(
            False, json_differences(request.proposal["old"], request.proposal["new"]), []
        )
    if request.revision is None:
        return Appraisal(False, [], [])
    entity, wanted = request.revision.entity, request.revision.content
    registration = request.federation.registrations.filter(entity=entity).first()
    live = registration.vouched_for if registration else None
    remarks = Checker(request.federation, [entity]).remarks(entity, wanted, live=live)
    # Nothing of a suspended entity is live, so all that would come back is shown.
    shown_against = None if request.registration_id else live
    return Appraisal(live is not None, differences_between(shown_against, wanted), remarks)
