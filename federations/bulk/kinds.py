from federations.bulk.entities import EntityImporter
from federations.bulk.importer import Importer
from federations.bulk.participants import ParticipantImporter
from federations.models import Import

IMPORTERS: dict[str, type[Importer]] = {
    Import.Kind.ENTITIES: EntityImporter,
    Import.Kind.PARTICIPANTS: ParticipantImporter,
}
