from mmrl.runtime.progress import say, without_repeats


def test_a_note_is_said_once_for_all_streets_and_again_later(capfd):
    with without_repeats():
        for note in ("a", "b", "a"):
            say(note)
    say("a")
    say("a")
    assert capfd.readouterr().err.split() == ["a", "b", "a", "a"]
