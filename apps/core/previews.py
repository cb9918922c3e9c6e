"""Small pictures of stored photos. A preview is drawn anew, so nothing of an upload is ever served inside a page."""

import io

from django.http import Http404, HttpResponse

from apps.core import files
from apps.core.models import StoredFile

FORMATS = ("JPEG", "PNG", "GIF", "WEBP")  # never SVG, which can hold scripts
LONGEST_SIDE = 640
MOST_PIXELS = 30_000_000  # to be decoded; a JPEG of any camera is read at a fraction of its size


def preview(file: StoredFile) -> HttpResponse:
    """Answer with a JPEG of the photo, turned as the camera was held, or with 404 if it is no readable photo."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(files.read(file)), formats=FORMATS) as photo:
            photo.draft(None, (LONGEST_SIDE, LONGEST_SIDE))
            if photo.width * photo.height > MOST_PIXELS:
                raise Http404
            photo.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
            upright = ImageOps.exif_transpose(photo).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise Http404 from None
    on_white, content = Image.new("RGB", upright.size, "white"), io.BytesIO()
    on_white.paste(upright, mask=upright)
    on_white.save(content, "JPEG", quality=80)
    return HttpResponse(content.getvalue(), "image/jpeg")
