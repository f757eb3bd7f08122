import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import participants.vetting.formats
import tenants.models
import tenants.validation


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("access", "0003_token_stepup_role"),
        ("mfa", "0003_authenticator_type_uniq"),
        ("participants", "0002_contacts_and_domains"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Institution",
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
                ("name", models.CharField(max_length=255)),
                ("is_allowed", models.BooleanField(default=True, verbose_name="on the allow-list")),
                ("verify_email", models.BooleanField(default=True)),
                ("number_of_tokens_per_identity", models.PositiveSmallIntegerField(default=0)),
                ("allowed_second_factors", models.JSONField(blank=True, default=list)),
                ("use_ra_locations", models.BooleanField(default=False)),
                ("show_raa_contact_information", models.BooleanField(default=True)),
                ("self_vet", models.BooleanField(default=False)),
                ("allow_self_asserted_tokens", models.BooleanField(default=False)),
                ("sso_on_2fa", models.BooleanField(default=False)),
                ("sso_registration_bypass", models.BooleanField(default=False)),
                ("use_ra", models.JSONField(blank=True, null=True)),
                ("use_raa", models.JSONField(blank=True, null=True)),
                ("select_raa", models.JSONField(blank=True, null=True)),
                ("vetting_type_hints", models.JSONField(blank=True, null=True)),
                (
                    "participant",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="institution",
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
            name="Identity",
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
                    "external_id",
                    models.CharField(
                        max_length=64, validators=[participants.vetting.formats.external_id_check]
                    ),
                ),
                (
                    "name_id",
                    models.CharField(
                        max_length=255,
                        validators=[participants.vetting.formats.name_id_check],
                        verbose_name="NameID",
                    ),
                ),
                ("email", models.EmailField(max_length=254)),
                (
                    "common_name",
                    models.CharField(max_length=255, validators=[tenants.validation.name_check]),
                ),
                (
                    "preferred_locale",
                    models.CharField(
                        choices=[("en_GB", "English"), ("nl_NL", "Nederlands")],
                        default="en_GB",
                        max_length=16,
                    ),
                ),
                ("is_sraa", models.BooleanField(default=False)),
                ("forgotten_at", models.DateTimeField(null=True)),
                (
                    "subject",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="identity",
                        to="access.subject",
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
                (
                    "institution",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="identities",
                        to="vetting.institution",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "identities",
            },
        ),
        migrations.CreateModel(
            name="Listing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[("ra", "RA: vets people"), ("raa", "RAA: also appoints others")],
                        max_length=8,
                    ),
                ),
                ("location", models.TextField(validators=[tenants.validation.description_check])),
                (
                    "contact_information",
                    models.TextField(validators=[tenants.validation.description_check]),
                ),
                (
                    "identity",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="listings",
                        to="vetting.identity",
                    ),
                ),
                (
                    "ra_institution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="listings",
                        to="vetting.institution",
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
            name="Location",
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
                    "external_id",
                    models.CharField(
                        max_length=64, validators=[participants.vetting.formats.external_id_check]
                    ),
                ),
                (
                    "name",
                    models.CharField(max_length=255, validators=[tenants.validation.name_check]),
                ),
                ("location", models.TextField(validators=[tenants.validation.description_check])),
                (
                    "contact_information",
                    models.TextField(blank=True, validators=[tenants.validation.description_check]),
                ),
                (
                    "institution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="locations",
                        to="vetting.institution",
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
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ProcessedCommand",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uuid", models.CharField(max_length=64)),
                ("digest", models.CharField(max_length=64)),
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
            name="SecondFactor",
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
                    "external_id",
                    models.CharField(
                        max_length=64, validators=[participants.vetting.formats.external_id_check]
                    ),
                ),
                ("type", models.CharField(max_length=32)),
                ("identifier", models.CharField(max_length=255)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("unverified", "Awaits confirmation by mail"),
                            ("verified", "Awaits vetting"),
                            ("vetted", "Vetted"),
                            ("revoked", "Revoked"),
                            ("forgotten", "Forgotten"),
                        ],
                        max_length=16,
                    ),
                ),
                ("nonce_sha256", models.CharField(blank=True, db_index=True, max_length=64)),
                ("registration_code", models.CharField(blank=True, max_length=8)),
                ("registration_requested_at", models.DateTimeField(null=True)),
                (
                    "vetting_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("on-premise", "At a desk"),
                            ("self-vet", "With another factor"),
                            ("unknown", "On the command line"),
                        ],
                        max_length=32,
                    ),
                ),
                ("document_number", models.CharField(blank=True, max_length=255)),
                (
                    "authenticator",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="mfa.authenticator",
                    ),
                ),
                (
                    "identity",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="factors",
                        to="vetting.identity",
                    ),
                ),
                (
                    "institution",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="factors",
                        to="vetting.institution",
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
            name="Letter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "topic",
                    models.CharField(
                        choices=[
                            ("verify", "Verify"),
                            ("code", "Code"),
                            ("reminder", "Reminder"),
                            ("vetted", "Vetted"),
                            ("revoked", "Revoked"),
                        ],
                        max_length=16,
                    ),
                ),
                ("due_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("attempts", models.PositiveIntegerField(default=0)),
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
                    "factor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="letters",
                        to="vetting.secondfactor",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddConstraint(
            model_name="institution",
            constraint=models.UniqueConstraint(
                fields=("name", "tenant"), name="institution_name_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="identity",
            index=models.Index(
                fields=["institution", "common_name", "id", "email", "tenant"],
                name="identity_by_name",
            ),
        ),
        migrations.AddIndex(
            model_name="identity",
            index=models.Index(fields=["institution", "email", "id"], name="identity_by_email"),
        ),
        migrations.AddIndex(
            model_name="identity",
            index=models.Index(
                condition=models.Q(("is_sraa", True)), fields=["name_id"], name="identity_sraas"
            ),
        ),
        migrations.AddConstraint(
            model_name="identity",
            constraint=models.UniqueConstraint(
                fields=("external_id", "tenant"), name="identity_id_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="identity",
            constraint=models.UniqueConstraint(
                fields=("name_id", "institution"), name="name_id_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="listing",
            constraint=models.UniqueConstraint(
                fields=("identity", "ra_institution"), name="listing_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="location",
            constraint=models.UniqueConstraint(
                fields=("external_id", "tenant"), name="location_id_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="processedcommand",
            constraint=models.UniqueConstraint(fields=("uuid", "tenant"), name="command_unique"),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["identity", "tenant", "institution", "status", "type"],
                name="factor_by_identity",
            ),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["registration_code", "status", "tenant", "institution"],
                name="factor_by_code",
            ),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["institution", "status", "identity", "type", "tenant"],
                name="factor_by_holder",
            ),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(fields=["institution", "id", "tenant"], name="factor_by_age"),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["institution", "identifier", "id", "tenant"], name="factor_by_identifier"
            ),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["institution", "status", "id", "tenant"], name="factor_by_status"
            ),
        ),
        migrations.AddIndex(
            model_name="secondfactor",
            index=models.Index(
                fields=["institution", "type", "id", "tenant"], name="factor_by_type"
            ),
        ),
        migrations.AddConstraint(
            model_name="secondfactor",
            constraint=models.UniqueConstraint(
                fields=("external_id", "tenant"), name="secondfactor_id_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="secondfactor",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status__in", ["unverified", "verified", "vetted"])),
                fields=("authenticator", "tenant"),
                name="one_live_factor_per_authenticator",
            ),
        ),
    ]
