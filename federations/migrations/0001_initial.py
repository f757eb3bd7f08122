import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import federations.models
import tenants.models
import tenants.validation


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("entities", "0001_initial"),
        ("keys", "0001_initial"),
        ("participants", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Federation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "uid",
                    models.CharField(
                        default=tenants.models.new_uid,
                        editable=False,
                        max_length=24,
                        unique=True,
                        verbose_name="id",
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, editable=False, verbose_name="created"
                    ),
                ),
                (
                    "slug",
                    models.CharField(
                        help_text="The short name in URLs and commands. It never changes.",
                        max_length=63,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[a-z0-9][a-z0-9_-]*\\Z",
                                "Use lower-case letters, digits, hyphens and underscores, starting with a letter or a digit.",
                            )
                        ],
                    ),
                ),
                ("identifier", models.CharField(max_length=1024)),
                (
                    "name",
                    models.CharField(max_length=255, validators=[tenants.validation.name_check]),
                ),
                ("description", models.TextField(blank=True, max_length=2000)),
                (
                    "contacts",
                    models.JSONField(
                        blank=True, default=list, validators=[federations.models.contacts_check]
                    ),
                ),
                (
                    "url",
                    models.CharField(
                        blank=True,
                        max_length=1024,
                        validators=[tenants.validation.web_url_check],
                        verbose_name="website",
                    ),
                ),
                (
                    "logo_url",
                    models.CharField(
                        blank=True,
                        max_length=1024,
                        validators=[tenants.validation.web_url_check],
                        verbose_name="logo URL",
                    ),
                ),
                (
                    "policy_url",
                    models.CharField(
                        blank=True,
                        max_length=1024,
                        validators=[tenants.validation.web_url_check],
                        verbose_name="policy URL",
                    ),
                ),
                (
                    "joining_instructions",
                    models.TextField(
                        blank=True,
                        help_text="Shown on the public page, above the technical steps.",
                        verbose_name="how to join",
                    ),
                ),
                (
                    "lifetime_seconds",
                    models.PositiveIntegerField(
                        default=86400,
                        help_text="In seconds. A copy of a statement stays usable this long after a suspension.",
                        validators=[
                            django.core.validators.MinValueValidator(60),
                            django.core.validators.MaxValueValidator(31536000),
                        ],
                        verbose_name="statement lifetime",
                    ),
                ),
                (
                    "lists_withdrawn",
                    models.BooleanField(
                        default=True,
                        help_text="With audit timestamps, the extended listing marks suspended and revoked entities. Switch this off if readers follow draft 03, and would take them as live.",
                        verbose_name="list withdrawn entities for mirrors",
                    ),
                ),
                ("authority_hints", models.JSONField(default=list, editable=False)),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                ("last_stamp", models.DateTimeField(editable=False, null=True)),
                (
                    "base_url",
                    models.OneToOneField(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.baseurl",
                    ),
                ),
                (
                    "key_ring",
                    models.OneToOneField(
                        editable=False,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="keys.keyring",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "uid",
                    models.CharField(
                        default=tenants.models.new_uid,
                        editable=False,
                        max_length=24,
                        unique=True,
                        verbose_name="id",
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, editable=False, verbose_name="created"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("applied", "Applied"),
                            ("active", "Active"),
                            ("suspended", "Suspended"),
                            ("ended", "Ended"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to="federations.federation",
                    ),
                ),
                (
                    "participant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to="participants.participant",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Registration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "uid",
                    models.CharField(
                        default=tenants.models.new_uid,
                        editable=False,
                        max_length=24,
                        unique=True,
                        verbose_name="id",
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, editable=False, verbose_name="created"
                    ),
                ),
                ("identifier", models.CharField(max_length=1024, null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("active", "Active"),
                            ("suspended", "Suspended"),
                            ("revoked", "Revoked"),
                        ],
                        max_length=16,
                    ),
                ),
                ("under_suspension", models.BooleanField(default=False)),
                ("reason", models.TextField(blank=True)),
                ("registered_at", models.DateTimeField(null=True)),
                ("updated_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("version", models.PositiveIntegerField(default=1)),
                (
                    "entity",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="registrations",
                        to="entities.entity",
                    ),
                ),
                (
                    "federation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="registrations",
                        to="federations.federation",
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="entities.revision",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("configuration", "Entity configuration"),
                            ("statement", "Subordinate statement"),
                        ],
                        max_length=32,
                    ),
                ),
                ("subject", models.CharField(blank=True, max_length=1024)),
                ("issued_at", models.BigIntegerField()),
                ("expires_at", models.BigIntegerField()),
                ("refresh_at", models.BigIntegerField()),
                ("body", models.BinaryField()),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "federation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="documents",
                        to="federations.federation",
                    ),
                ),
                (
                    "registration",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="documents",
                        to="federations.registration",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="federation",
            constraint=models.UniqueConstraint(
                fields=("slug", "tenant"), name="federation_slug_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="federation",
            constraint=models.UniqueConstraint(
                fields=("name", "tenant"), name="federation_name_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(
                fields=("participant", "federation"), name="membership_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="registration",
            index=models.Index(fields=["federation", "id"], name="registration_listing"),
        ),
        migrations.AddIndex(
            model_name="registration",
            index=models.Index(fields=["federation", "updated_at"], name="registration_by_update"),
        ),
        migrations.AddConstraint(
            model_name="registration",
            constraint=models.UniqueConstraint(
                fields=("identifier", "federation"), name="registration_identifier_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="registration",
            constraint=models.UniqueConstraint(
                fields=("entity", "federation"), name="registration_entity_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="document",
            index=models.Index(fields=["federation", "refresh_at"], name="document_by_refresh"),
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.UniqueConstraint(
                fields=("subject", "federation", "kind"), name="document_unique"
            ),
        ),
    ]
