from federation_portal.recovery.models import Journal


def journal_failure() -> str:
    """Why the journal could not be written. Empty once it has caught up."""
    return Journal.objects.values_list("failure", flat=True).first() or ""
