"""These tests commit, lose the database, and restore it in their own process."""

import shutil

import pytest
from django.core.management import call_command


class Disaster:
    def __init__(self, command, folder, settings):
        self.command, self.settings = command, settings
        self.file, self.journal = folder / "portal.backup", folder / "old-journal"

    def back_up(self):
        assert self.command("backup", self.file).error is None

    def strike(self):
        """All goes but the journal, which the operator has put aside."""
        call_command("flush", interactive=False, inhibit_post_migrate=True)
        shutil.rmtree(self.settings.PORTAL_DATA_DIR / "uploads", ignore_errors=True)
        shutil.copytree(self.settings.PORTAL_JOURNAL_DIR, self.journal, dirs_exist_ok=True)
        shutil.rmtree(self.settings.PORTAL_JOURNAL_DIR)

    def restore(self, *, journal=True):
        self.strike()
        result = self.command("restore", self.file, *(["--journal", self.journal] * journal))
        assert result.error is None
        return result


@pytest.fixture(autouse=True)
def journal_dir(settings, tmp_path):
    settings.PORTAL_JOURNAL_DIR = tmp_path / "journal"
    return settings.PORTAL_JOURNAL_DIR


@pytest.fixture
def disaster(command, tmp_path, settings):
    return Disaster(command, tmp_path, settings)
