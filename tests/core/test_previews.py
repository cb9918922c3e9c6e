import io

from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import ExifTags, Image

from apps.calibrations.services.records import attach
from apps.certificates.gases.services import attach_scan
from tests.factories import days_ago, zero_span
from tests.support.gases import make_gas
from tests.support.photos import photo

SVG = b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'


def test_a_record_previews_its_photos_and_nothing_else(pages, manager, co):
    sideways = Image.Exif()
    sideways[ExifTags.Base.Orientation] = 6
    photos = [
        photo(size=(1280, 960), exif=sideways),
        *(photo(format=name, size=(8, 6)) for name in ("PNG", "GIF", "WEBP")),
    ]
    others = [SVG, b"<html>", photo(format="TIFF", size=(8, 6))]
    check = zero_span(co, days_ago(1))
    attach(manager, check, [SimpleUploadedFile("a.jpg", content) for content in (*photos, *others, photo()[:200])])
    page = pages.get(check.get_absolute_url()).text
    addresses = [f"{attachment.get_absolute_url()}?preview" for attachment in check.attachments.all()]
    assert [address in page for address in addresses[:7]] == [True] * 4 + [False] * 3
    answers = [pages.get(address) for address in addresses]
    assert [answer.status_code for answer in answers] == [200] * 4 + [404] * 4
    assert {answer["Content-Type"] for answer in answers[:4]} == {"image/jpeg"}
    assert Image.open(io.BytesIO(answers[0].content)).size == (480, 640)


def test_a_certificate_previews_its_scan(pages, site):
    certificate = attach_scan(None, make_gas("CYL", site).certificate, SimpleUploadedFile("scan.jpg", photo()))
    address = f"{certificate.get_absolute_url()}file/?preview"
    assert address in pages.get(certificate.get_absolute_url()).text
    assert pages.get(address)["Content-Type"] == "image/jpeg"
