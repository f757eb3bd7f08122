"""What a factor is worth now. Vetting lives in a higher package, which registers the answer."""

from collections.abc import Callable, Collection, Mapping

from tenants.access.models import Level, Subject

# Takes the ids of factors and perhaps their holder, and gives the level of each that counts.
LevelSource = Callable[[Collection[str], Subject | None], Mapping[str, Level]]

_sources: list[LevelSource] = []


def level_source_register(source: LevelSource) -> None:
    _sources.append(source)


def factor_levels(uids: Collection[str], holder: Subject | None = None) -> dict[str, Level]:
    """Those of these factors that count in the tenant in scope. For no ids, there is no query."""
    if not uids:
        return {}
    return {uid: level for source in _sources for uid, level in source(uids, holder).items()}
