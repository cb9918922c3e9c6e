import os
from concurrent.futures import ThreadPoolExecutor
from queue import Empty

import pytest
from kombu import Connection


@pytest.fixture
def channel(tmp_path):
    return lambda: Connection(transport="airqa_web.broker:Transport", transport_options={"folder": tmp_path}).channel()


def message(number):
    return {"headers": {"task": "run"}, "body": number}


def drain(channel, queue="quick"):
    bodies = []
    while True:
        try:
            bodies.append(channel._get(queue)["body"])
        except Empty:
            return bodies


def test_repeats_of_a_waiting_message_do_not_pile_up(channel):
    one = channel()
    for number in (1, 2, 1, 1):
        one._put("quick", message(number))
    assert drain(one, "heavy") == []
    assert sorted(drain(one)) == [1, 2]
    one._put("quick", message(1))
    assert drain(one) == [1]


def test_the_oldest_goes_first_and_a_repeat_keeps_its_place(channel, tmp_path):
    one, seen = channel(), set()
    for number in range(5):
        one._put("quick", message(number))
        [new] = set(tmp_path.glob("quick/*")) - seen
        os.utime(new, (number, number))
        seen.add(new)
    one._put("quick", message(0))
    assert drain(one) == [0, 1, 2, 3, 4]


def test_a_damaged_file_is_dropped(channel, tmp_path):
    channel()._put("quick", message(1))
    (tmp_path / "quick/cut.json").write_text('{"hea')
    assert drain(channel()) == [1]
    assert not list(tmp_path.glob("quick/*"))


def test_readers_that_race_a_writer_get_each_message_once(channel):
    def read(reader):
        bodies = []
        while not writing.done():
            bodies += drain(reader)
        return bodies + drain(reader)

    writer = channel()
    with ThreadPoolExecutor(3) as pool:
        writing = pool.submit(lambda: [writer._put("quick", message(number)) for number in range(300)])
        first, second = pool.map(read, [channel(), channel()])
    assert sorted(first + second) == list(range(300))
