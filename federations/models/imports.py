from django.db import models

from federations.models.federations import Federation
from tenants.jobs.models import Job
from tenants.models import PublicRecord, TenantRecord, current_tenant


class Import(PublicRecord, TenantRecord):
    """One file of entities or organisations, on its way from the upload to the records."""

    class Kind(models.TextChoices):
        ENTITIES = "entities"
        PARTICIPANTS = "participants", "Organisations"

    class Stage(models.TextChoices):
        READING = "reading"
        CHECKING = "checking"
        PREVIEWED = "previewed"
        WRITING = "writing"
        DONE = "done"
        # The file cannot be read, or it was all or nothing. `problem` says which.
        REFUSED = "refused"

    kind = models.CharField(max_length=16, choices=Kind)
    # Where entities are registered, or what organisations become members of.
    federation = models.ForeignKey(Federation, models.CASCADE, null=True, related_name="imports")
    file_name = models.CharField(max_length=255)
    file_bytes = models.PositiveBigIntegerField()

    readmit = models.BooleanField(default=False)
    # Moving in from another registry: dates are kept, and a check's error refuses no row.
    migrate = models.BooleanField(default=False)
    all_or_nothing = models.BooleanField(default=False)
    # Our column to the file's heading, where someone has chosen it. "" leaves a column out.
    mapping = models.JSONField(default=dict, blank=True)
    # The headings whose cells make rows one organisation. With none, its name does.
    key = models.JSONField(default=list, blank=True)
    encoding = models.CharField(max_length=32, blank=True)
    delimiter = models.CharField(max_length=16, blank=True)
    sheet = models.CharField(max_length=255, blank=True)

    stage = models.CharField(max_length=16, choices=Stage, default=Stage.READING)
    # Whether someone has said to go ahead. Until then, it stops at the preview.
    is_started = models.BooleanField(default=False)
    job = models.OneToOneField(Job, models.RESTRICT, related_name="+")
    problem = models.TextField(blank=True)

    # What reading found.
    headings = models.JSONField(default=list)
    columns = models.JSONField(default=dict)
    notes = models.JSONField(default=list)
    row_count = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.file_name

    @property
    def status(self) -> str:
        return self.job.status if self.job.is_stopped and self.is_at_work else self.stage

    @property
    def is_at_work(self) -> bool:
        return self.stage in (self.Stage.READING, self.Stage.CHECKING, self.Stage.WRITING)

    @property
    def upload_name(self) -> str:
        return f"import-{self.uid}"

    @property
    def url(self) -> str:
        """Where a script polls it."""
        return current_tenant().url(f"/api/v1/imports/{self.uid}/")


class ImportBatch(TenantRecord):
    """Up to 500 items of an import, which are checked together and written in one transaction."""

    class Stage(models.TextChoices):
        READ = "read"
        CHECKED = "checked"
        WRITTEN = "written"

    owner = models.ForeignKey(Import, models.CASCADE, related_name="batches", db_index=False)
    number = models.PositiveIntegerField()
    stage = models.CharField(max_length=16, choices=Stage, default=Stage.READ)
    row_count = models.PositiveIntegerField()

    # How many outcomes have each result, or a warning.
    created = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    refused = models.PositiveIntegerField(default=0)
    warned = models.PositiveIntegerField(default=0)
    # Rows that went into an earlier row's organisation.
    merged = models.PositiveIntegerField(default=0)

    # Both are JSON, sealed because a cell may hold a private key. The first has what was
    # foreseen for each item, and later what became of it. The second is emptied by then.
    sealed_outcomes = models.BinaryField(default=b"")
    sealed_items = models.BinaryField()

    class Meta:
        verbose_name_plural = "import batches"
        constraints = [
            models.UniqueConstraint(fields=["owner", "number"], name="import_batch_unique")
        ]
        indexes = [models.Index(fields=["owner", "stage", "number"], name="import_batch_by_stage")]

    def __str__(self) -> str:
        return f"Batch {self.number} of {self.owner}"
