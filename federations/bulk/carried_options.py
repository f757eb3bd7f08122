"""A download of refused rows carries its import's mapping and key, so it can be sent as it is.

Without the key, a corrected row would join a namesake.
"""

import json
from collections.abc import Sequence

from federations.bulk.columns import OPTIONS_HEADING, Column, heading_find
from federations.bulk.importer import cell_text
from federations.bulk.tables import Row
from federations.models import Import
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_parse


def options_cell(record: Import) -> str:
    mapping = {name: record.columns.get(name, "") for name in record.mapping}
    key = [
        each if each in record.columns else heading_find(each, record.headings)
        for each in record.key
    ]
    return (
        json.dumps({"mapping": mapping, "key": key}, ensure_ascii=False) if mapping or key else ""
    )


def options_adopt(record: Import, columns: Sequence[Column], first: Row) -> list[str]:
    """Fill in what this import's sender has not chosen, and return a note if that was anything."""
    if first.problem or not (text := cell_text(first.cells.get(OPTIONS_HEADING)).strip()):
        return []
    try:
        options = json_parse(text)
    except BadInput:
        options = None
    match options:
        case {"mapping": dict(mapping), "key": list(key)} if all(isinstance(k, str) for k in key):
            pass
        case _:
            raise BadInput(f"{OPTIONS_HEADING} on {first.place} was changed. Remove that column.")

    # A heading that is gone may have been renamed to one of ours.
    usable = ["", *(each for each in record.headings if each not in record.mapping.values())]
    names = [each.name for each in columns if not each.internal and each.name not in record.mapping]
    adopted = {name: mapping[name] for name in names if mapping.get(name) in usable}
    key = [] if record.key or record.kind != Import.Kind.PARTICIPANTS else key
    if not set(key) <= {*record.headings, *(each.name for each in columns)}:
        raise BadInput(f"A key column that {OPTIONS_HEADING} names is gone. Choose the key again.")
    record.mapping, record.key = adopted | record.mapping, key or record.key
    note = "The columns and key were chosen as in the import that refused these rows."
    return [note] if adopted or key else []
