from typing import Any

from django.db import migrations


def former_entities_find(apps: Any, _editor: Any) -> None:
    """An entity leaves an identifier only by a revocation, which the audit log has."""
    entries = apps.get_model("audit", "AuditEntry")._base_manager
    registrations = apps.get_model("federations", "Registration")._base_manager
    revocations = entries.filter(action="registration.revoked", target__startswith="entity:")
    for target, within, details in revocations.values_list(
        "target", "within", "details"
    ).iterator():
        about = {
            "federation__uid": within.partition(":")[2],
            "identifier": details.get("identifier"),
        }
        for registration in registrations.filter(**about, identifier__isnull=False):
            if target not in registration.former_entities:
                registration.former_entities.append(target)
                registration.save(update_fields=["former_entities"])


class Migration(migrations.Migration):
    dependencies = [("federations", "0003_chains_marks_and_rules"), ("audit", "0002_levels")]

    operations = [migrations.RunPython(former_entities_find, migrations.RunPython.noop)]
