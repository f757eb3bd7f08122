"""Translation, with a made-up German that puts each of our messages in brackets."""

import re
import shutil
import subprocess
import sys

import pytest
from django.template import Context, Template
from django.utils import translation
from django.utils.html import strip_tags

from benchmarks.portal import CHECKOUT
from federation_portal.languages import languages_find
from tenants.doors.errors import BadInput
from tenants.doors.jwks import key_set_read
from tests.support import needs
from tests.support.records import RP, register

GERMAN = {"accept-language": "fr, de-AT;q=0.8"}
SOURCES = ("templates", "tenants", "participants", "entities", "federations", "federation_portal")


@pytest.fixture(scope="module")
def catalogues(tmp_path_factory):
    needs.program("xgettext")
    folder = tmp_path_factory.mktemp("sources")
    for name in (*SOURCES, "locale"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))

    def run(*arguments, **options):
        options |= {"cwd": folder, "check": True, "text": True, "stdout": subprocess.PIPE}
        return subprocess.run(arguments, **options).stdout

    run(sys.executable, "-m", "django", "makemessages", "--locale", "de")
    stem = "locale/de/LC_MESSAGES/django"
    english = run("msgen", "--no-wrap", f"{stem}.po")
    bracketed = re.sub(r'(?m)^(msgstr\S*) "(.+)"$', r'\1 "⟦\2⟧"', english)
    run("msgfmt", "--check-format", "-o", f"{stem}.mo", "-", input=bracketed)
    return folder / "locale"


@pytest.fixture(autouse=True)
def _offered(settings, catalogues):
    settings.LOCALE_PATHS = [catalogues]
    settings.LANGUAGES = languages_find(settings.LANGUAGE_CODE, settings.LOCALE_PATHS)


def untranslated(answer):
    text = re.sub(r"(?s)<(script|code|pre)\b.*?</\1>|⟦.*?⟧", "", answer.text)
    return set(re.findall(r"[^\W\d]+", strip_tags(text)))


@pytest.mark.parametrize("url", ["/", "/nothing", "/accounts/", "/api/docs/"])
def test_a_page_is_wholly_in_the_browsers_language(admin_client, federation, url):
    answer = admin_client.get(url, headers=GERMAN)
    assert '<html lang="de"' in answer.text
    assert "Accept-Language" in answer["Vary"]
    assert untranslated(answer) <= {*answer.context["tenant"].name.split(), federation.name}


def test_the_admin_has_our_messages_and_djangos(admin_client):
    page = admin_client.get("/admin/federations/import/add/", headers=GERMAN).text
    assert "⟦Preview⟧" in page
    assert "Zum Hauptinhalt springen" in page


def test_a_language_that_only_django_has_is_not_offered(client):
    page = client.get("/accounts/login/", headers={"accept-language": "fr"}).text
    assert '<html lang="en-gb"' in page
    assert "Password" in page


@pytest.mark.parametrize(
    "url", ["/api/v1/whoami/", "/api/v1/nothing/", f"/federations/edu/fetch?sub={RP}", "/otto/"]
)
def test_an_api_answers_everyone_alike(client, federation, url):
    register(federation)
    plain, asked = client.get(url), client.get(url, headers=GERMAN)
    assert (asked.content, dict(asked.headers)) == (plain.content, dict(plain.headers))
    assert "Content-Language" not in asked


def test_the_language_ends_with_its_request(client):
    client.get("/", headers=GERMAN)
    assert translation.get_language() == "en-gb"


def test_a_duration_has_its_plural():
    template = Template("{% load portal %}{{ 60|duration }} {{ 172800|duration }}")
    with translation.override("de"):
        assert template.render(Context()) == "⟦1 minute⟧ ⟦2 days⟧"


def test_code_that_runs_without_django_refuses_in_the_readers_language():
    with translation.override("de"), pytest.raises(BadInput, match="⟦Key 1 ⟦needs a kty"):
        key_set_read({"keys": [{}]})
