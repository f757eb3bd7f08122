from django.apps import AppConfig


class ParticipantsConfig(AppConfig):
    name = "participants"

    def ready(self) -> None:
        from participants.models import Participant
        from tenants.access.resources import resource_kind_register

        resource_kind_register(
            Participant, role_folder="participants", provisional_if="is_provisional"
        )
