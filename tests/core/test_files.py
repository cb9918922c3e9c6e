import hashlib
import random

from apps.core import files


def test_a_file_of_several_chunks_comes_back_whole(db):
    content = random.Random(1).randbytes(2 * files.CHUNK_BYTES + 7)
    stored = files.store("a\r\nb.bin", content)
    assert (files.read(stored), stored.sha256, stored.name) == (content, hashlib.sha256(content).hexdigest(), "ab.bin")
