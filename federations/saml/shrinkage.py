from federations.models import SamlSettings


def is_sharp(lost: int, before: int, settings: SamlSettings) -> bool:
    """Whether a loss that nobody decided waits for a person. One entity never stops the rest."""
    return (
        lost > (1 if lost < before else 0) and lost * 100 > before * settings.shrink_limit_percent
    )
