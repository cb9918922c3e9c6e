from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from apps.core import jobs
from apps.measurements.imports.models import Upload


def settle(upload):
    jobs.run_pending()
    upload.refresh_from_db()
    return upload


def send(pages, kind, content, url=None, **fields):
    file = SimpleUploadedFile("file.csv", content.encode() if isinstance(content, str) else content)
    assert pages.post(url or reverse("import-add", args=[kind]), {"file": file, **fields}).status_code == 302
    upload = Upload.objects.latest("pk")
    assert b"refreshes by itself" in pages.get(reverse("import-progress", args=[upload.pk])).content
    assert pages.get(settle(upload).get_absolute_url()).status_code == 200
    return upload


def act(pages, upload, **fields):
    pages.post(reverse("import-act", args=[upload.pk]), {"revision": upload.revision, **fields})
    return settle(upload)


def change(pages, upload, **fields):
    initial = pages.get(upload.get_absolute_url()).context["form"].initial
    assert (
        pages.post(upload.get_absolute_url(), {k: v for k, v in initial.items() if k != "columns"} | fields).status_code
        == 302
    )
    return settle(upload)


def faults(upload):
    return [(row["line"], row["text"]) for row in upload.preview["rejected"]]
