from django.apps import AppConfig


class GateConfig(AppConfig):
    name = "participants.vetting.gate"

    def ready(self) -> None:
        from participants.vetting.gate import receivers  # noqa: F401
        from participants.vetting.gate.selectors import levels_of
        from tenants.access.levels import level_source_register

        level_source_register(levels_of)
