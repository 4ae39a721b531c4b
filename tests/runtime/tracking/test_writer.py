import threading

from mmrl.runtime.tracking import writer
from tests.commands import wait_for


def test_keys_overlap_and_news_for_a_busy_key_makes_one_more_write():
    both, go, calls = threading.Barrier(3), threading.Event(), []

    def write(key):
        calls.append(key)
        if not go.is_set():
            both.wait(30)
            go.wait(30)

    background = writer.Writer(write, 4)
    for key in "ab":
        background.now(key)
    both.wait(30)
    for _ in range(10):
        background.now("a")
    go.set()
    background.close()
    assert sorted(calls) == ["a", "a", "b"]


def test_a_failed_write_is_made_again(monkeypatch):
    monkeypatch.setattr(writer, "BATCH_S", 0.01)
    monkeypatch.setattr(writer, "PAUSE_S", 0.01)
    divisors, written = [1, 0, 0], []
    background = writer.Writer(lambda key: written.append(key / divisors.pop()), 1)
    background.now(5)
    wait_for(lambda: written, 30)
    background.close()
    assert written == [5]
