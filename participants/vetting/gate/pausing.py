"""Keeps a form that the gate stopped, and gives it back once, to the session that sent it."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlencode

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import HttpRequest, QueryDict
from django.utils import timezone
from django.utils.datastructures import MultiValueDict

from participants.vetting.gate.models import KEPT_FOR, PausedForm
from tenants.access.models import Level
from tenants.access.sessions import request_subject
from tenants.keys.vault import seal, unseal
from tenants.uploads.sealed_files import file_opened, file_store

# The field by which the step-up page names the form that is to go ahead.
RESUME_FIELD = "_paused_form"
MAX_PAUSED_PER_PERSON = 10

_SESSION_KEY = "portal.paused_forms"


def form_pause(request: HttpRequest, level: Level) -> PausedForm:
    uploads: list[tuple[str, Any]] = [
        (field, file) for field, files in request.FILES.lists() for file in files
    ]
    content = {
        "url": request.get_full_path(),
        "fields": urlencode(list(request.POST.lists()), doseq=True),
        "files": [(field, file.name, file.content_type, file.size) for field, file in uploads],
    }
    subject: Any = request_subject(request)
    paused = PausedForm(subject=subject, level=level, file_count=len(uploads))
    paused.sealed = seal(json.dumps(content).encode(), label=paused.resource)
    with transaction.atomic():
        # Before its files, so that the sweep finds whatever a failure leaves.
        paused.save()
        theirs = PausedForm.objects.filter(subject=subject).order_by("-pk")
        kept = list(theirs.values_list("uid", flat=True)[:MAX_PAUSED_PER_PERSON])
        theirs.exclude(uid__in=kept).delete()
    for name, (_, file) in zip(paused.upload_names, uploads, strict=True):
        file.seek(0)
        file_store(file, name=name)
    # With room for those of other tenants on this host.
    request.session[_SESSION_KEY] = [*request.session.get(_SESSION_KEY, [])[-99:], paused.uid]
    return paused


def paused_form_find(request: HttpRequest, uid: str) -> PausedForm | None:
    if uid not in request.session.get(_SESSION_KEY, []):
        return None
    fresh = PausedForm.objects.filter(created_at__gt=timezone.now() - KEPT_FOR)
    return fresh.filter(uid=uid, subject=request_subject(request)).first()


def destination_of(paused: PausedForm) -> str:
    return str(_content_of(paused)["url"])


@contextmanager
def form_resumed(request: HttpRequest, uid: str) -> Iterator[bool]:
    """Put the form in place of the request's own, and say whether it was there to take."""
    paused = paused_form_find(request, uid)
    if paused is None or destination_of(paused) != request.get_full_path():
        yield False
        return
    content = _content_of(paused)
    with ExitStack() as opened:
        files: MultiValueDict[str, Any] = MultiValueDict()
        try:
            for name, (field, *about) in zip(paused.upload_names, content["files"], strict=True):
                file = opened.enter_context(file_opened(name))
                files.appendlist(field, UploadedFile(file, *about))
        except FileNotFoundError:
            is_taken = False
        else:
            # Of two requests at once, only one deletes the row.
            is_taken = bool(paused.delete()[0])
        if is_taken:
            vars(request).update(_post=QueryDict(content["fields"]), _files=files)
        yield is_taken


def _content_of(paused: PausedForm) -> Any:
    return json.loads(unseal(bytes(paused.sealed), label=paused.resource))
