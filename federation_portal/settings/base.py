from os import environ
from pathlib import Path

import django_stubs_ext
from csp.constants import NONE, SELF

from federation_portal import environment
from federation_portal.languages import languages_find

# Lets annotations such as ModelAdmin[Entity] be evaluated.
django_stubs_ext.monkeypatch()

PORTAL_DATA_DIR = environment.folder_read("PORTAL_DATA_DIR") or Path("portal-data").resolve()
PORTAL_JOURNAL_DIR = environment.folder_read("PORTAL_JOURNAL_DIR") or PORTAL_DATA_DIR / "journal"
PORTAL_EXPORT_DIR = environment.folder_read("PORTAL_EXPORT_DIR")
PORTAL_URL = environment.portal_url_read(environ.get("PORTAL_URL", ""))
PORTAL_OUTBOUND = environment.outbound_mode_read(environ.get("PORTAL_OUTBOUND") or "public")
PORTAL_MASTER_KEY_FILE = PORTAL_DATA_DIR / "master.key"
PORTAL_MASTER_KEY = environment.master_key_read(
    environ.get("PORTAL_MASTER_KEY", ""), PORTAL_MASTER_KEY_FILE
)
PORTAL_MASTER_KEY_IS_GIVEN = bool(environ.get("PORTAL_MASTER_KEY", "").strip())
PORTAL_FORMER_MASTER_KEYS_FILE = PORTAL_DATA_DIR / "former-master.keys"
PORTAL_FORMER_MASTER_KEYS = environment.former_keys_read(
    environ.get("PORTAL_FORMER_MASTER_KEYS", "")
)
PORTAL_PKCS11_MODULE = environ.get("PORTAL_PKCS11_MODULE", "")
PORTAL_PKCS11_TOKEN = environ.get("PORTAL_PKCS11_TOKEN", "")
PORTAL_PKCS11_PIN = environ.get("PORTAL_PKCS11_PIN", "")
# A real deployment's database may outlive its data folder, and a key made there with it.
PORTAL_MASTER_KEY_REQUIRED = bool(PORTAL_URL and environ.get("DATABASE_URL"))
PORTAL_TRUSTED_PROXIES = environment.networks_read(environ.get("PORTAL_TRUSTED_PROXIES", ""))
PORTAL_TENANTS_TOKEN_SHA256 = environment.hashes_read("PORTAL_TENANTS_TOKEN_SHA256")
PORTAL_HOST_URLCONF = "tenants.registry.urls"
PORTAL_FEDERATION_URLCONF = "federations.endpoints.urls"

DEBUG = False
SECRET_KEY = environment.secret_key_derive(PORTAL_MASTER_KEY)
# The table of base URLs is the list of allowed hosts: TenantMiddleware refuses all others.
ALLOWED_HOSTS = ["*"]
# TenantMiddleware also marks them secure for each tenant that is on https.
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PORTAL_URL.startswith("https://")
SESSION_COOKIE_NAME = "portal_session"
CSRF_COOKIE_NAME = "portal_csrf"

INSTALLED_APPS = [
    "federation_portal",
    "federation_portal.monitoring",
    "federation_portal.recovery",
    "federations",
    "entities",
    "participants",
    "participants.vetting",
    "participants.vetting.gate",
    "tenants",
    "tenants.access",
    "tenants.audit",
    "tenants.jobs",
    "tenants.keys",
    "tenants.notices",
    "tenants.signin",
    "tenants.uploads",
    "federation_portal.apps.PortalAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "federation_portal.monitoring.middleware.probe_middleware",
    "federation_portal.monitoring.middleware.request_log_middleware",
    "django.middleware.security.SecurityMiddleware",
    "tenants.web.content_policy.PagePolicyMiddleware",
    "federations.bulk.middleware.body_size_middleware",
    "tenants.middleware.TenantMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "tenants.web.language.PageLanguageMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "tenants.signin.middleware.SessionRulesMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "tenants.limits.middleware.LimitMiddleware",
    "participants.vetting.gate.middleware.StepUpMiddleware",
    "tenants.web.content_policy.OnwardPageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [NONE],
        "script-src": [SELF],
        "style-src": [SELF],
        # The QR code for an authenticator app, and the icons of the API reference.
        "img-src": [SELF, "data:"],
        "connect-src": [SELF],
        "form-action": [SELF],
        "base-uri": [NONE],
        "frame-ancestors": [NONE],
    }
}
ROOT_URLCONF = "federation_portal.urls"
WSGI_APPLICATION = "federation_portal.wsgi.application"
AUTH_USER_MODEL = "access.Account"

DATABASES = {
    "default": environment.database_read(
        environ.get("DATABASE_URL", ""), PORTAL_DATA_DIR / "portal.sqlite3"
    )
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# templates/, static/ and locale/ lie beside the packages in a checkout, and in this one in a wheel.
_PACKAGE = Path(__file__).resolve().parent.parent
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

LANGUAGE_CODE = "en-gb"
LOCALE_PATHS = [PORTAL_DATA_DIR / "locale", _ASSETS / "locale"]
LANGUAGES = languages_find(LANGUAGE_CODE, LOCALE_PATHS)
FORMAT_MODULE_PATH = "federation_portal.formats"
TIME_ZONE = "UTC"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "tenants.web.context.tenant",
            ],
            "libraries": {"portal": "tenants.web.templatetags"},
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
STORAGES = {
    "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": "tenants.web.static.MountedStaticStorage"},
    "uploads": {"BACKEND": "tenants.uploads.storage.DatabaseStorage"}
    if environ.get("DATABASE_URL")
    else {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"location": PORTAL_DATA_DIR / "uploads", "file_permissions_mode": 0o600},
    },
}
WHITENOISE_USE_FINDERS = True  # So that nobody has to run collectstatic.

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["tenants.access.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["tenants.access.authentication.HasActor"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Federation Portal",
    "DESCRIPTION": "The paths under `/federations/{slug}` also answer under that federation's "
    "own identifier, which is where its configuration advertises them.",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "DEFAULT_GENERATOR_CLASS": "federation_portal.schema.PortalSchemaGenerator",
    "GET_LIB_DOC_EXCLUDES": "federation_portal.schema.classes_not_quoted",
    "PREPROCESSING_HOOKS": ["federation_portal.schema.without_issuer_endpoints"],
    "POSTPROCESSING_HOOKS": [
        # Enums stay in place: the APIs have too many fields called type or status to name them.
        "drf_spectacular.hooks.postprocess_schema_enum_id_removal",
        "federation_portal.schema.with_authorization_api",
        "federation_portal.schema.with_retry_after",
        "federation_portal.schema.with_issuer_as_server",
    ],
}
