"""How much a file may hold."""

from tenants.doors.errors import BadInput

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_ROWS = 2_000_000
MAX_ROW_CHARACTERS = 1_000_000
MAX_COLUMNS = 200


def too_long(place: str, fix: str) -> BadInput:
    return BadInput(f"{place.capitalize()} has more than {MAX_ROW_CHARACTERS:,} characters. {fix}")


def too_wide(place: str) -> BadInput:
    return BadInput(
        f"The file has more than {MAX_COLUMNS} columns ({place}). Remove those that are not needed."
    )
