from typing import ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.access.names import MAX_PATH_LENGTH
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import description_check, extensions_check, name_check

_SUBJECT_OR_GROUP = Q(subject=None) ^ Q(subgroup=None)


class Action(models.TextChoices):
    """Each action includes those before it."""

    READ = "read"
    WRITE = "write"
    ADMIN = "admin"


class Privilege(models.TextChoices):
    """What may be done with a group or a folder itself."""

    ADMIN = "admin"
    UPDATER = "updater"
    READER = "reader"
    OPTIN = "optin"
    OPTOUT = "optout"
    CREATOR = "creator"


class Route(models.TextChoices):
    """The way by which a change came in."""

    ADMIN = "admin", "Admin site"
    PORTAL = "portal", "Portal pages"
    API = "api", "API"
    REGISTRY = "registry", "Tenants registry"
    COMMAND = "command", "Command line"
    TASK = "task", "Background task"


class Level(models.IntegerChoices):
    """A level of assurance."""

    NONE = 1, _("Level 1: no vetted factor")
    CODE = 2, _("Level 2: a vetted authenticator app, or better")
    KEY = 3, _("Level 3: a vetted passkey")


class StepupRole(models.TextChoices):
    """What an application may do in the Stepup API."""

    SELF_SERVICE = "ss"
    RA = "ra"
    READER = "apireader"
    MANAGEMENT = "management"
    LIFECYCLE = "lifecycle"


class Account(PublicRecord, AbstractBaseUser):
    """One person across the deployment. What they may do hangs on their subjects."""

    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)
    is_operator = models.BooleanField("deployment operator", default=False)

    objects: ClassVar[BaseUserManager[Self]] = BaseUserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"


class Described(PublicRecord, TenantRecord):
    """What subjects, folders and groups have in common."""

    display_name = models.CharField(max_length=255, blank=True, validators=[name_check])
    is_active = models.BooleanField("active", default=True)
    extensions = models.JSONField(default=dict, blank=True, validators=[extensions_check])
    version = models.PositiveIntegerField(default=1, editable=False)
    updated_at = models.DateTimeField("updated", default=timezone.now, editable=False)

    class Meta:
        abstract = True


class Subject(Described):
    """An account's, or a service's, presence in one tenant."""

    class Kind(models.TextChoices):
        PERSON = "person"
        SERVICE = "service"

    name = models.CharField("login", max_length=255)
    kind = models.CharField(max_length=16, choices=Kind)
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="subjects"
    )
    # False while only the tenant has said that the account belongs here: until the person signs
    # in here or accepts an invitation, the tenant learns nothing about the account.
    is_confirmed = models.BooleanField(default=False, editable=False)
    # Browser sessions that began before this count for nothing in the tenant.
    signed_out_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "person or service"
        verbose_name_plural = "people"
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="subject_name_unique"),
            models.UniqueConstraint(fields=["account", "tenant"], name="subject_account_unique"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def email(self) -> str | None:
        return self.account.email if self.account else None


class Node(Described):
    """A folder or a group. Its name is its whole path, and never changes."""

    name = models.CharField(max_length=MAX_PATH_LENGTH)
    description = models.TextField(blank=True, validators=[description_check])
    folder = models.ForeignKey(
        "access.Folder", models.CASCADE, null=True, related_name="+", editable=False
    )

    class Meta:
        abstract = True
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="%(class)s_name_unique")
        ]

    def __str__(self) -> str:
        return self.name


class Folder(Node):
    PRIVILEGES = (Privilege.ADMIN, Privilege.CREATOR)


class Group(Node):
    PRIVILEGES = tuple(each for each in Privilege if each != Privilege.CREATOR)

    # For a role group, the resource that it belongs to.
    role_resource = models.CharField(max_length=64, blank=True, editable=False)


class GroupMember(TenantRecord):
    """A direct member of a group: a subject, or another group."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="members", db_index=False)
    subject = models.ForeignKey(Subject, models.CASCADE, null=True, related_name="memberships")
    subgroup = models.ForeignKey(Group, models.CASCADE, null=True, related_name="memberships")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=_SUBJECT_OR_GROUP, name="member_is_one"),
            models.UniqueConstraint(fields=["group", "subject"], name="member_subject_unique"),
            models.UniqueConstraint(fields=["group", "subgroup"], name="member_subgroup_unique"),
        ]

    def __str__(self) -> str:
        return f"{self.subject or self.subgroup} in {self.group}"


class PrivilegeGrant(TenantRecord):
    """A privilege on one group or one folder. The access lock keeps it from being doubled."""

    privilege = models.CharField(max_length=16, choices=Privilege)
    group = models.ForeignKey(Group, models.CASCADE, null=True, related_name="+")
    folder = models.ForeignKey(Folder, models.CASCADE, null=True, related_name="+")
    subject = models.ForeignKey(Subject, models.CASCADE, null=True, related_name="+")
    subgroup = models.ForeignKey(Group, models.CASCADE, null=True, related_name="+")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=_SUBJECT_OR_GROUP, name="privilege_has_one_holder"),
            models.CheckConstraint(
                condition=Q(group=None) ^ Q(folder=None), name="privilege_has_one_target"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.subject or self.subgroup} is {self.privilege} of {self.group or self.folder}"


class Permission(PublicRecord, TenantRecord):
    """Lets a group's members take an action on a resource. There are no denials."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="permissions")
    action = models.CharField(max_length=16, choices=Action)
    resource_name = models.CharField("resource", max_length=64, db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["group", "action", "resource_name"], name="permission_unique"
            )
        ]

    def __str__(self) -> str:
        return f"{self.group} may {self.action} {self.resource_name}"


class Assured(models.Model):
    """Acts later, at the level of whoever made it, for as long as their factor stays vetted."""

    # In place of a factor's id, for what the command line made.
    DEPLOYMENT = "deployment"

    level = models.PositiveSmallIntegerField(choices=Level, default=Level.NONE, editable=False)
    vouched_by = models.CharField(max_length=24, blank=True, editable=False)

    class Meta:
        abstract = True


class Token(PublicRecord, Assured, TenantRecord):
    """An API credential. Only its hash is kept."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="tokens")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_by = models.ForeignKey(
        Subject, models.SET_NULL, null=True, related_name="+", editable=False
    )
    purpose = models.CharField(max_length=255, blank=True, validators=[name_check])
    expires_at = models.DateTimeField("expires", null=True, blank=True)
    last_used_at = models.DateTimeField("last used", null=True, editable=False)
    revoked_at = models.DateTimeField("revoked", null=True, editable=False)
    # The one resource that its service was made for. It works while its maker administers that.
    limited_to = models.CharField(max_length=64, blank=True, db_index=True, editable=False)
    stepup_role = models.CharField("Stepup role", max_length=16, choices=StepupRole, blank=True)

    def __str__(self) -> str:
        return f"Token {self.uid[:8]}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()


class SignInLink(TenantRecord):
    """Signs a person in once. Only the hash of its secret is kept."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="sign_in_links")
    sha256 = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Sign-in link for {self.subject}"


class Attributed(models.Model):
    """A record of who asked for something. It keeps their ids after they are deleted."""

    route = models.CharField(max_length=16, choices=Route)
    subject = models.ForeignKey(
        Subject, models.DO_NOTHING, null=True, related_name="+", db_constraint=False
    )
    # Whoever really sent the request, when it asked to act as `subject`.
    acting_subject = models.ForeignKey(
        Subject, models.DO_NOTHING, null=True, related_name="+", db_constraint=False
    )
    token = models.ForeignKey(
        Token, models.DO_NOTHING, null=True, related_name="+", db_constraint=False, db_index=False
    )

    class Meta:
        abstract = True

    @property
    def attribution(self) -> dict[str, object]:
        """The fields that give another record the same author."""
        names = ("route", "subject_id", "acting_subject_id", "token_id")
        return {name: getattr(self, name) for name in names}

    @property
    def actor_name(self) -> str:
        if self.subject_id is None:
            return self.get_route_display()
        name = self._name_of("subject")
        return f"{self._name_of('acting_subject')}, as {name}" if self.acting_subject_id else name

    def _name_of(self, field: str) -> str:
        try:
            return str(getattr(self, field) or "A removed subject")
        except Subject.DoesNotExist:
            return "A removed subject"
