"""Stored files: attachments, uploads and issued documents."""

import hashlib
import io
from collections.abc import Iterator
from typing import IO

from django.db import transaction
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from apps.core.models import FileChunk, StoredFile

CHUNK_BYTES = 2**20


@transaction.atomic
def store(name: str, content: bytes | IO[bytes]) -> StoredFile:
    source = io.BytesIO(content) if isinstance(content, bytes) else content
    source.seek(0)
    printable = "".join(filter(str.isprintable, name))
    file = StoredFile.objects.create(name=printable[-200:] or "file", size=0)
    digest = hashlib.sha256()
    for position, chunk in enumerate(iter(lambda: source.read(CHUNK_BYTES), b"")):
        FileChunk.objects.create(file=file, position=position, content=chunk)
        digest.update(chunk)
        file.size += len(chunk)
    file.sha256 = digest.hexdigest()
    file.save(update_fields=["size", "sha256"])
    return file


def chunks(file: StoredFile) -> Iterator[bytes]:
    for position in range(-(-file.size // CHUNK_BYTES)):
        yield bytes(FileChunk.objects.values_list("content", flat=True).get(file=file, position=position))


def read(file: StoredFile) -> bytes:
    return b"".join(chunks(file))


def download(file: StoredFile, content_type: str = "application/octet-stream") -> StreamingHttpResponse:
    """Always as an attachment, so that an upload never runs as a page of ours."""
    headers = {"Content-Disposition": content_disposition_header(True, file.name), "Content-Length": file.size}
    return StreamingHttpResponse(chunks(file), content_type=content_type, headers=headers)
