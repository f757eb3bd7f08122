import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import entities.fields
import federations.models.federations
import tenants.fields
import tenants.models
import tenants.validation


class Migration(migrations.Migration):
    dependencies = [
        ("access", "0003_token_stepup_role"),
        ("entities", "0002_directory_and_fingerprints"),
        ("federations", "0002_directory_imports_and_review"),
        ("jobs", "0003_levels"),
        ("keys", "0002_rollovers"),
        ("participants", "0002_contacts_and_domains"),
        ("tenants", "0002_levels"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="changerequest",
            name="request_fits_its_kind",
        ),
        migrations.AddField(
            model_name="changerequest",
            name="concerns",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="entities.entity",
            ),
        ),
        migrations.AddField(
            model_name="changerequest",
            name="proposal",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="changerequest",
            name="target",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="changerequest",
            name="topic",
            field=models.CharField(
                blank=True,
                choices=[
                    ("rules", "Policy and constraints"),
                    ("trust_mark", "Trust mark"),
                    ("trust_mark_type", "Trust mark type"),
                    ("superior", "Superior"),
                ],
                max_length=16,
            ),
        ),
        migrations.AddField(
            model_name="federation",
            name="endpoints_accepting_authentication",
            field=tenants.fields.LineListField(
                blank=True,
                default=list,
                help_text="One to a line.",
                validators=[federations.models.federations.endpoint_names_check],
            ),
        ),
        migrations.AddField(
            model_name="federation",
            name="endpoints_demanding_authentication",
            field=tenants.fields.LineListField(
                blank=True,
                default=list,
                help_text="One to a line.",
                validators=[federations.models.federations.endpoint_names_check],
            ),
        ),
        migrations.AddField(
            model_name="federation",
            name="followed_to",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="federation",
            name="reads_old_forms",
            field=models.BooleanField(
                default=False,
                help_text="Chains whose statements follow an older draft then resolve, with a warning.",
                verbose_name="read older drafts' forms",
            ),
        ),
        migrations.AddField(
            model_name="federation",
            name="rollover_days",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="Once a key has signed this long, a rollover starts and runs by itself.",
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="days between rollovers",
            ),
        ),
        migrations.AddField(
            model_name="federation",
            name="rules",
            field=models.JSONField(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="registration",
            name="former_entities",
            field=tenants.fields.LineListField(
                blank=True, default=list, help_text="One to a line."
            ),
        ),
        migrations.AddField(
            model_name="registration",
            name="rules",
            field=models.JSONField(null=True),
        ),
        migrations.AlterField(
            model_name="changerequest",
            name="kind",
            field=models.CharField(
                choices=[
                    ("membership", "Membership"),
                    ("revision", "Entity"),
                    ("reinstatement", "Reinstatement"),
                    ("four_eyes_off", "Four eyes off"),
                    ("proposal", "Rules, marks and superiors"),
                ],
                default="revision",
                max_length=16,
                verbose_name="kind",
            ),
        ),
        migrations.AddConstraint(
            model_name="changerequest",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("kind", "membership"),
                        ("entity__isnull", True),
                        ("participant__isnull", False),
                        ("registration__isnull", True),
                        ("revision__isnull", True),
                    ),
                    models.Q(
                        ("kind", "revision"),
                        ("entity__isnull", False),
                        ("participant__isnull", True),
                        ("registration__isnull", True),
                        ("revision__isnull", False),
                    ),
                    models.Q(
                        ("kind", "reinstatement"),
                        ("entity__isnull", True),
                        ("participant__isnull", True),
                        ("registration__isnull", False),
                        ("revision__isnull", False),
                    ),
                    models.Q(
                        ("kind__in", ["four_eyes_off", "proposal"]),
                        ("entity__isnull", True),
                        ("participant__isnull", True),
                        ("registration__isnull", True),
                        ("revision__isnull", True),
                    ),
                    _connector="OR",
                ),
                name="request_fits_its_kind",
            ),
        ),
        migrations.CreateModel(
            name="HostedEntity",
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
                    "entity",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="hosting",
                        to="entities.entity",
                        verbose_name="entity",
                    ),
                ),
                (
                    "key_ring",
                    models.OneToOneField(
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
            options={
                "verbose_name": "hosted entity",
                "verbose_name_plural": "hosted entities",
            },
        ),
        migrations.CreateModel(
            name="Superior",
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
                ("identifier", models.CharField(max_length=1024, verbose_name="identifier")),
                (
                    "is_immediate",
                    models.BooleanField(default=True, verbose_name="registers us itself"),
                ),
                ("pinned_keys", models.JSONField(verbose_name="pinned keys")),
                ("fetched_marks", models.JSONField(default=list)),
                ("pasted_marks", models.JSONField(default=list)),
                ("configuration", models.TextField(blank=True)),
                ("statements", models.JSONField(default=list)),
                ("key_times", models.JSONField(default=dict)),
                ("problem_code", models.CharField(blank=True, max_length=32)),
                ("problem", models.TextField(blank=True)),
                (
                    "alerted",
                    tenants.fields.LineListField(
                        blank=True, default=list, help_text="One to a line."
                    ),
                ),
                ("checked_at", models.DateTimeField(null=True, verbose_name="checked")),
                ("due_at", models.BigIntegerField(db_index=True, default=0)),
                ("version", models.PositiveIntegerField(default=1)),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="superiors",
                        to="federations.federation",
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
                "verbose_name": "superior",
                "verbose_name_plural": "superiors",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("identifier", "federation"), name="superior_unique"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ImpactPreview",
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
                ("old_rules", models.JSONField(default=dict)),
                ("rules", models.JSONField(default=dict)),
                ("position", models.PositiveBigIntegerField(default=0)),
                ("examined", models.PositiveIntegerField(default=0)),
                ("estimated", models.PositiveIntegerField(default=0)),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="impact_previews",
                        to="federations.federation",
                    ),
                ),
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="jobs.job",
                    ),
                ),
                (
                    "registration",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="federations.registration",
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
                    "superior",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="federations.superior",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Impact",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", models.CharField(max_length=1024)),
                (
                    "effect",
                    models.CharField(
                        choices=[
                            ("stops", "Would stop resolving"),
                            ("changes", "Metadata would change"),
                            ("recovers", "Would resolve again"),
                        ],
                        max_length=16,
                    ),
                ),
                ("cause", models.TextField(blank=True)),
                ("old", models.JSONField(default=dict)),
                ("new", models.JSONField(default=dict)),
                ("is_estimate", models.BooleanField()),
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
                    "preview",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="impacts",
                        to="federations.impactpreview",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["preview", "effect", "id"], name="impact_by_effect")
                ],
            },
        ),
        migrations.CreateModel(
            name="Move",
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
                ("source", models.CharField(max_length=1024, verbose_name="old anchor")),
                ("pinned_keys", models.JSONField(null=True)),
                ("configuration", models.TextField(blank=True)),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("reading", "Reading"),
                            ("previewed", "Previewed"),
                            ("importing", "Importing"),
                            ("done", "Done"),
                            ("refused", "Refused"),
                        ],
                        default="reading",
                        max_length=16,
                        verbose_name="stage",
                    ),
                ),
                ("problem", models.TextField(blank=True)),
                ("findings", models.JSONField(default=list)),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="moves",
                        to="federations.federation",
                        verbose_name="federation",
                    ),
                ),
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="jobs.job",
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
                "verbose_name": "migration",
                "verbose_name_plural": "migrations",
            },
        ),
        migrations.CreateModel(
            name="MoveRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", models.CharField(max_length=1024)),
                ("statement", models.TextField(blank=True)),
                ("configuration", models.TextField(blank=True)),
                (
                    "result",
                    models.CharField(
                        choices=[
                            ("unread", "Not read yet"),
                            ("created", "New"),
                            ("updated", "Updated"),
                            ("unchanged", "Unchanged"),
                            ("refused", "Refused"),
                        ],
                        default="unread",
                        max_length=16,
                    ),
                ),
                ("findings", models.JSONField(default=list)),
                (
                    "comparison",
                    models.CharField(
                        choices=[
                            ("same", "Same"),
                            ("narrower", "Same, with our default constraints"),
                            ("differs", "Differs"),
                            ("missing", "Not published here"),
                        ],
                        default="missing",
                        max_length=16,
                    ),
                ),
                ("theirs", models.JSONField(default=dict)),
                ("ours", models.JSONField(default=dict)),
                (
                    "move",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rows",
                        to="federations.move",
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
            name="TrustChain",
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
                ("depth", models.PositiveSmallIntegerField(default=0)),
                ("subject", models.CharField(max_length=1024, verbose_name="entity")),
                ("configuration", models.TextField(blank=True)),
                ("statement", models.TextField(blank=True)),
                ("mark_verdicts", models.JSONField(default=dict)),
                ("fetched_at", models.BigIntegerField(default=0)),
                ("fetch_error", models.TextField(blank=True)),
                ("listing_error", models.TextField(blank=True)),
                ("failures", models.PositiveIntegerField(default=0)),
                ("keys_seen", entities.fields.WordSetField(default=tuple)),
                ("keys_asked", entities.fields.WordSetField(default=tuple)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Not checked yet"),
                            ("valid", "Valid"),
                            ("at_risk", "At risk"),
                            ("broken", "Broken"),
                        ],
                        default="pending",
                        max_length=16,
                        verbose_name="state",
                    ),
                ),
                ("cause", models.TextField(blank=True, verbose_name="cause")),
                ("checked_at", models.DateTimeField(null=True, verbose_name="checked")),
                ("expires_at", models.BigIntegerField(default=0)),
                ("entity_types", entities.fields.WordSetField(default=tuple)),
                ("display", models.JSONField(default=dict)),
                ("names", models.TextField(blank=True)),
                ("marks", models.JSONField(default=list)),
                (
                    "mark_types",
                    tenants.fields.LineListField(
                        blank=True, default=list, help_text="One to a line."
                    ),
                ),
                ("is_shared", models.BooleanField(default=False)),
                ("fetch_at", models.BigIntegerField(default=0)),
                ("due_at", models.BigIntegerField(default=0, null=True)),
                ("federation_version", models.PositiveIntegerField(null=True)),
                ("registration_version", models.PositiveIntegerField(default=0)),
                ("version", models.PositiveIntegerField(default=1)),
                (
                    "federation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="chains",
                        to="federations.federation",
                    ),
                ),
                (
                    "registration",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="chains",
                        to="federations.registration",
                    ),
                ),
                (
                    "superior",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="subordinates",
                        to="federations.trustchain",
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
                "verbose_name": "trust chain",
                "verbose_name_plural": "trust chains",
                "indexes": [
                    models.Index(fields=["subject", "federation"], name="chain_by_subject"),
                    models.Index(fields=["federation", "due_at"], name="chain_by_due"),
                    models.Index(
                        fields=["federation", "federation_version"], name="chain_by_version"
                    ),
                    models.Index(fields=["federation", "state", "id"], name="chain_by_state"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("registration", "subject"), name="chain_unique")
                ],
            },
        ),
        migrations.CreateModel(
            name="ResolveAnswer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("federation_version", models.PositiveIntegerField()),
                ("registration_version", models.PositiveIntegerField()),
                ("subject", models.CharField(max_length=1024)),
                ("anchor", models.CharField(max_length=1024)),
                ("expires_at", models.BigIntegerField()),
                ("body", models.BinaryField()),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="answers",
                        to="federations.federation",
                    ),
                ),
                (
                    "registration",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="federations.registration",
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
                    "chain",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="answers",
                        to="federations.trustchain",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("subject", "federation", "anchor"), name="answer_unique"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="SpentAssertion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("expires_at", models.BigIntegerField(db_index=True)),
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
            name="TrustMarkType",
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
                    "identifier",
                    models.CharField(
                        help_text="A URL, such as https://refeds.org/sirtfi. It never changes.",
                        max_length=1024,
                        validators=[tenants.validation.line_check, tenants.validation.iri_check],
                        verbose_name="type identifier",
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        max_length=255,
                        validators=[tenants.validation.name_check],
                        verbose_name="name",
                    ),
                ),
                (
                    "description",
                    models.TextField(
                        blank=True,
                        help_text="Members read this before they apply.",
                        verbose_name="description",
                    ),
                ),
                (
                    "is_issued_here",
                    models.BooleanField(default=True, verbose_name="this federation issues it"),
                ),
                (
                    "open_to_applications",
                    models.BooleanField(default=True, verbose_name="members may apply"),
                ),
                (
                    "lifetime_days",
                    models.PositiveIntegerField(
                        blank=True,
                        default=365,
                        help_text="Left empty, a mark lasts until it is revoked.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3650),
                        ],
                        verbose_name="days that a mark lasts",
                    ),
                ),
                (
                    "logo_url",
                    tenants.fields.WebUrlField(
                        blank=True, max_length=1024, verbose_name="logo URL"
                    ),
                ),
                (
                    "reference_url",
                    tenants.fields.WebUrlField(
                        blank=True, max_length=1024, verbose_name="page about the mark"
                    ),
                ),
                (
                    "other_issuers",
                    tenants.fields.LineListField(
                        blank=True,
                        default=list,
                        help_text="Entity identifiers, one to a line.",
                        verbose_name="other issuers",
                    ),
                ),
                (
                    "accepts_any_issuer",
                    models.BooleanField(default=False, verbose_name="anyone may issue it"),
                ),
                (
                    "owner",
                    models.CharField(
                        blank=True,
                        help_text="If the type has an owner, each issuer needs its delegation. It may be this federation.",
                        max_length=1024,
                        verbose_name="owner",
                    ),
                ),
                (
                    "owner_keys",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        help_text="An outside owner's JWK Set.",
                        verbose_name="owner's keys",
                    ),
                ),
                (
                    "delegation",
                    models.TextField(
                        blank=True,
                        help_text="The JWT by which an outside owner lets us issue.",
                        verbose_name="delegation",
                    ),
                ),
                ("delegation_ends_at", models.DateTimeField(editable=False, null=True)),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mark_types",
                        to="federations.federation",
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
                "verbose_name": "trust mark type",
                "verbose_name_plural": "trust mark types",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("identifier", "federation"), name="mark_type_unique"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="TrustMark",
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
                ("subject", models.CharField(max_length=1024, verbose_name="holder")),
                (
                    "granted_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="granted"),
                ),
                ("expires_at", models.DateTimeField(null=True, verbose_name="expires")),
                ("revoked_at", models.DateTimeField(null=True)),
                ("reason", models.TextField(blank=True)),
                ("jwt", models.TextField()),
                ("kid", models.CharField(max_length=255)),
                (
                    "federation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="marks",
                        to="federations.federation",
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
                    "type",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="marks",
                        to="federations.trustmarktype",
                    ),
                ),
            ],
            options={
                "verbose_name": "trust mark",
                "verbose_name_plural": "trust marks",
                "constraints": [
                    models.UniqueConstraint(fields=("subject", "type"), name="mark_unique")
                ],
            },
        ),
        migrations.CreateModel(
            name="TrustMarkInstance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("is_revoked", models.BooleanField(default=False)),
                (
                    "mark",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="instances",
                        to="federations.trustmark",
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
    ]
