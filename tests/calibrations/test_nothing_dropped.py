"""What a form shows is saved, what was saved is shown, and a bulk action gives its count first."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from apps.accounts.models import Token, User
from apps.calibrations.models import Adjustment, Check, Draft, Review
from apps.core import files, jobs
from apps.core.models import StoredFile
from apps.core.trail.verify import verify
from apps.measurements.services.review import flag_span, lift_flag
from apps.schedule.models import Alert
from apps.schedule.tasks import tick
from apps.sites.objectives.models import LimitValue
from tests.factories import at, days_ago, make_analyser, make_user, record, zero_span
from tests.support.forms import as_shown

LIMITS = "/analysers/CO1/limits/zero_span/"
RECORD = "/analysers/CO1/record/zero_span/"


def photo(name, content=b"pixels"):
    return SimpleUploadedFile(name, content)


def test_a_deviations_reason_can_be_corrected(co, pages):
    pages.post(LIMITS, as_shown(pages.get(LIMITS)) | {"interval": 30, "reason": "Too far."})
    stored = Adjustment.objects.get()
    assert as_shown(pages.get(LIMITS))["reasons."] == "Too far."
    for field, text in (("reasons.", "Closed in winter."), ("reason", "Road closed in winter.")):
        pages.post(LIMITS, as_shown(pages.get(LIMITS)) | {field: text})
        assert list(Adjustment.objects.values_list("pk", "reason", "ended_at")) == [(stored.pk, text, None)]
        assert text in pages.get("/analysers/CO1/limits/").text
    assert "give a reason" in pages.post(LIMITS, as_shown(pages.get(LIMITS)) | {"reasons.": ""}).text
    assert not verify().problems


def test_the_reason_for_one_change_leaves_that_of_another(co, pages):
    pages.post(LIMITS, as_shown(pages.get(LIMITS)) | {"interval": 30, "reason": "Too far."})
    shown = as_shown(pages.get(LIMITS))
    limit = next(name for name in shown if name.startswith("limits."))
    pages.post(LIMITS, shown | {limit: "0.4", "reason": "Our own."})
    assert list(Adjustment.objects.order_by("pk").values_list("reason", flat=True)) == ["Too far.", "Our own."]
    assert "replaces the different" in pages.post(LIMITS, as_shown(pages.get(LIMITS)) | {"reason": "Both."}).text


def test_a_reason_without_a_change_is_not_called_saved(pages):
    url = reverse("limit-value-edit", args=[LimitValue.objects.first().pk])
    page = pages.post(url, as_shown(pages.get(url)) | {"reason": "No change."}, follow=True).text
    assert ("nothing was saved" in page, "Saved." in page) == (True, False)
    page = pages.post(
        url, as_shown(pages.get(url)) | {"allowed_exceedances": 2, "reason": "New law."}, follow=True
    ).text
    assert ("Saved." in page, "New law." in page) == (True, True)


def test_a_draft_keeps_its_files_for_the_record(co, pages, browser_of):
    put_aside = {"save_draft": 1, "data.zero": "0"}
    pages.post(RECORD, as_shown(pages.get(RECORD)) | put_aside | {"attachments": [photo("a.jpg"), photo("b.jpg")]})
    draft = Draft.objects.get()
    url, (first, second) = draft.get_absolute_url(), draft.files.all()
    assert "a.jpg" in pages.get(url).text
    assert b"".join(pages.get(first.get_absolute_url()).streaming_content) == b"pixels"
    assert browser_of(make_user("technician")).get(first.get_absolute_url()).status_code == 404

    pages.post(url, as_shown(pages.get(url)) | put_aside | {"attachments": [photo("a.jpg"), photo("c.jpg")]})
    refused = pages.post(url, as_shown(pages.get(url)))
    assert "c.jpg" in refused.text
    pages.post(url, as_shown(refused) | {"data.span": "60", "left_out": second.pk, "attachments": photo("d.jpg")})
    attached = {
        attachment.file.name: files.read(attachment.file) for attachment in Check.objects.get().attachments.all()
    }
    assert attached == dict.fromkeys(("a.jpg", "c.jpg", "d.jpg"), b"pixels")
    assert (Draft.objects.count(), StoredFile.objects.count(), verify().problems) == (0, 3, [])


def test_a_draft_says_when_a_file_cannot_be_kept_and_takes_its_files_with_it(co, pages):
    typed = as_shown(pages.get(RECORD)) | {"save_draft": 1}
    refused = pages.post(RECORD, typed | {"attachments": photo("empty.jpg", b"")})
    assert (list(refused.context["form"].errors), Draft.objects.count()) == (["attachments"], 0)
    pages.post(RECORD, typed | {"attachments": photo("a.jpg")})
    pages.post(reverse("draft-discard", args=[typed["id"]]))
    assert (StoredFile.objects.count(), verify().problems) == (0, [])


def test_a_draft_that_is_open_in_two_windows(co, pages):
    pages.post(RECORD, as_shown(pages.get(RECORD)) | {"save_draft": 1})
    url = Draft.objects.get().get_absolute_url()
    opened = as_shown(pages.get(url)) | {"save_draft": 1}
    pages.post(url, opened | {"data.zero": "0.1"})
    conflict = pages.post(url, opened | {"data.span": "60"})
    pages.post(url, as_shown(conflict) | {"save_draft": 1})
    assert [Draft.objects.get().typed[name] for name in ("data.zero", "data.span")] == ["0.1", "60"]


def test_an_acknowledgements_note_is_shown(co, pages, api):
    tick()
    first, second, *others = Alert.objects.order_by("pk")
    pages.post("/alerts/acknowledge/", {"alert": first.pk, "note": "Van is <booked>."})
    for url in (first.get_absolute_url(), "/alerts/", "/"):
        assert "Van is &lt;booked&gt;." in pages.get(url).text, url
    assert api.get(f"/api/v1/alerts/{first.pk}/").json()["note"] == "Van is <booked>."
    assert api.post(f"/api/v1/alerts/{second.pk}/acknowledge/", {"note": "Seen."}).json()["note"] == "Seen."
    assert f"Acknowledge all on this page ({len(others)})" in pages.get("/alerts/").text
    late = pages.post("/alerts/acknowledge/", {"alert": first.pk, "note": "Mine."}, follow=True)
    assert "Your note is not kept: Mine." in late.text


def test_why_a_flag_was_lifted_is_shown(co, pages, manager):
    span = flag_span(manager, co, "suspect", at("2025-01-01"), at("2025-01-02"), "Smoke.")
    lift_flag(manager, span, "It was a real episode.")
    assert "It was a real episode." in pages.get(reverse("analyser-flags", args=["CO1"])).text


def test_reloading_a_secret_makes_no_other(pages):
    typed = as_shown(pages.get("/users/add/")) | {"username": "ana", "role": "technician"}
    assert "Copy it now" in pages.post("/users/add/", typed).text
    ana = User.objects.get(username="ana")
    sent = [("/users/add/", typed)]
    for url, page in (
        (reverse("user-password", args=[ana.pk]), ana.get_absolute_url()),
        (reverse("token-add", args=[ana.pk]),) * 2,
    ):
        for _round in range(2):
            sent.append((url, as_shown(pages.get(page))))
            assert "Copy it now" in pages.post(*sent[-1]).text
    ana.refresh_from_db()
    for url, typed in sent:
        assert "Nothing new was made" in pages.post(url, typed, follow=True).text
    assert (User.objects.get(pk=ana.pk).password, Token.objects.count()) == (ana.password, 2)


def test_approving_all_that_match_counts_them_first(co, site, pages, manager):
    other = make_analyser("CO2", site=site)
    for analyser, days in ((co, 9), (co, 8), (other, 9)):
        zero_span(analyser, days_ago(days))
    record(co, "zero_span", days_ago(7), actor=manager)
    queue = reverse("review-queue")
    asked = pages.get(queue, {"analyser": "CO1", "approve": "all"})
    assert ("Approve 2 records" in asked.text, "because you recorded them: 1" in asked.text) == (True, True)
    assert not Check.objects.filter(review=Review.APPROVED).exists()
    zero_span(co, days_ago(6))
    done = pages.post(asked.context["filtered_url"], as_shown(asked, "seen_at"))
    assert done.url == f"{queue}?analyser=CO1"
    assert [check.analyser.code for check in Check.objects.filter(review=Review.APPROVED)] == ["CO1", "CO1"]


def test_the_rule_for_routine_passes_says_how_many_it_would_approve(co, pages):
    record(co, "calibration", days_ago(10))
    for days in (9, 8, 7):
        zero_span(co, days_ago(days))
    page = pages.get(reverse("network"))
    pages.post(reverse("network"), as_shown(page) | {"approve_routine": "on"})
    tick()
    jobs.run_pending()
    assert f"also approves {Check.objects.filter(review=Review.APPROVED).count()} checks" in page.text
