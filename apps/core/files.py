"""Stored files: attachments, uploads and issued documents."""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from itertools import islice
from typing import IO

from django.db import transaction
from django.http import StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header

from apps.core.models import FileChunk, StoredFile
from apps.core.steps import Steps

CHUNK_BYTES = 2**20
CHUNKS_A_STEP = 8
ABANDONED_AFTER = timedelta(days=1)


@transaction.atomic
def store(name: str, content: bytes | IO[bytes]) -> StoredFile:
    """Store a small file in the caller's transaction. A file that may be large goes through `staged`."""
    file = _write(name, content, nullcontext)
    keep(file)
    return file


@contextmanager
def staged(name: str, content: bytes | IO[bytes]) -> Iterator[StoredFile]:
    """Write a file in short steps. Unless the transaction of its record calls `keep`, it is removed again.

    Until then its row has no hash. That is how the remains of a process that was killed are found later.
    """
    loose = StoredFile.objects.filter(sha256="")
    for abandoned in loose.filter(stored_at__lt=timezone.now() - ABANDONED_AFTER):
        remove(abandoned)
    size = len(content) if isinstance(content, bytes) else content.seek(0, io.SEEK_END)
    # One step's worth shares the transaction of its record, so that not even a full disk leaves anything behind.
    if size <= CHUNK_BYTES * CHUNKS_A_STEP:
        with transaction.atomic():
            yield (file := _write(name, content, nullcontext))
            _remove_unless_kept(file)
        return
    file = _write(name, content, Steps().next)
    try:
        yield file
    finally:
        _remove_unless_kept(file)


def _remove_unless_kept(file: StoredFile) -> None:
    if StoredFile.objects.filter(pk=file.pk, sha256="").exists():
        remove(file)


def keep(file: StoredFile) -> None:
    file.save(update_fields=["size", "sha256"])


def release(file: StoredFile) -> None:
    """Give a file up, in the transaction that deletes its record. Call `remove` once that has been committed."""
    StoredFile.objects.filter(pk=file.pk).update(sha256="")


def remove(file: StoredFile) -> None:
    """Delete a file that nothing refers to, in short steps."""
    steps, remaining = Steps(), FileChunk.objects.filter(file=file.pk)
    while lot := list(remaining.values_list("pk", flat=True)[:CHUNKS_A_STEP]):
        with steps.next():
            remaining.filter(pk__in=lot).delete()
    StoredFile.objects.filter(pk=file.pk).delete()


def _write(name: str, content: bytes | IO[bytes], step: Callable[[], AbstractContextManager[None]]) -> StoredFile:
    """Write the file's row and chunks. Its size and hash are set, but not yet saved."""
    source = io.BytesIO(content) if isinstance(content, bytes) else content
    source.seek(0)
    printable = "".join(filter(str.isprintable, name))
    file = StoredFile.objects.create(name=printable[-200:] or "file", size=0)
    digest, numbered = hashlib.sha256(), enumerate(iter(lambda: source.read(CHUNK_BYTES), b""))
    while lot := list(islice(numbered, CHUNKS_A_STEP)):
        with step():
            for position, chunk in lot:
                FileChunk.objects.create(file=file, position=position, content=chunk)
        for _position, chunk in lot:
            digest.update(chunk)
            file.size += len(chunk)
    file.sha256 = digest.hexdigest()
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
