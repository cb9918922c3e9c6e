from uuid import UUID

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page

from apps.accounts.devices import mark_user
from apps.core.access import STAFF, PageRequest, allow, public
from apps.visits import records, selectors, shell


@public
@never_cache
def app(request: HttpRequest) -> HttpResponse:
    """Open to all, so that it starts when the login has expired. The pack brings the data."""
    return HttpResponse(shell.page(request))


@public
@never_cache
def worker(request: HttpRequest) -> HttpResponse:
    return HttpResponse(shell.worker(request), "text/javascript; charset=utf-8")


@public
def manifest(request: HttpRequest) -> JsonResponse:
    icons = [
        {"src": static(f"airqa/visits/icon-{size}.png"), "sizes": f"{size}x{size}", "purpose": "any maskable"}
        for size in (192, 512)
    ]
    content = {
        "name": "AirQA",
        "description": _("Record site visits, with or without signal."),
        "start_url": reverse("visits"),
        "scope": "/",
        "display": "standalone",
        "background_color": "#f3f5f7",
        "theme_color": "#12262e",
        "icons": icons,
    }
    return JsonResponse(content, content_type="application/manifest+json")


@public
@never_cache
def session(request: HttpRequest) -> JsonResponse:
    """Tells a tablet that this is AirQA, what the time is, and who is logged in."""
    name = request.user.get_username()
    may_record = getattr(request.user, "can_record", False)
    answer = {"airqa": True, "now": timezone.now(), "user": name, "may_record": may_record, "csrf": get_token(request)}
    response = JsonResponse(answer)
    if name:
        mark_user(response, name)
    return response


@allow(STAFF)
@never_cache
@gzip_page
def pack(request: PageRequest) -> JsonResponse:
    return JsonResponse(selectors.pack_for(request.user))


@allow(STAFF)
@never_cache
@gzip_page
def sent_records(request: PageRequest) -> JsonResponse:
    """Tell a tablet how the checks and log entries stand whose ids it lists, with commas between them."""
    try:
        ids = {UUID(text) for text in request.GET.get("ids", "").split(",") if text}
    except ValueError:
        ids = None
    if ids is None or len(ids) > records.MAX_IDS:
        return JsonResponse({"ids": [_("Give up to %d ids, with commas between them.") % records.MAX_IDS]}, status=400)
    return JsonResponse({"user": request.user.username, "records": records.as_they_stand(request.user, ids)})
