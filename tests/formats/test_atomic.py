import pytest

from gaitbench.formats.atomic import replacing, write_text
from gaitbench.model import InputError


def test_text_replaces_the_old_and_leaves_no_draft(tmp_path):
    for text in ("old", "new é\n"):
        write_text(tmp_path / "a" / "b.txt", text)
    assert [(p.name, p.read_bytes()) for p in (tmp_path / "a").iterdir()] == [
        ("b.txt", "new é\n".encode())
    ]


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, interrupted):
    write_text(tmp_path / "out" / "old.txt", "")
    try:
        with replacing(tmp_path / "out") as draft:
            write_text(draft / "new.txt", "")
            if interrupted:
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        pass
    assert {p.name for p in tmp_path.rglob("*")} == {"out", "old.txt" if interrupted else "new.txt"}


def test_a_place_that_cannot_be_written_is_bad_input(tmp_path):
    write_text(tmp_path / "file", "kept")
    with pytest.raises(InputError, match="cannot write here"):
        write_text(tmp_path / "file" / "below.txt", "")
    assert (tmp_path / "file").read_text() == "kept"
