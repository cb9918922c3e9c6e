import io

from PIL import Image


def photo(colour="red", format="JPEG", size=(900, 600), **options):
    content = io.BytesIO()
    Image.new("RGB", size, colour).save(content, format, **options)
    return content.getvalue()
