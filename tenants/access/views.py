from django.contrib.auth import login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from tenants.access.services.credentials import sign_in_link_redeem


@never_cache
@require_GET
def sign_in(request: HttpRequest, secret: str) -> HttpResponse:
    subject = sign_in_link_redeem(secret=secret)
    if subject is None:
        return render(request, "access/sign_in.html", {"link_is_spent": True}, status=403)
    login(request, subject.account)
    return redirect("admin:index")


@never_cache
@require_GET
def sign_in_help(request: HttpRequest) -> HttpResponse:
    return render(request, "access/sign_in.html")
