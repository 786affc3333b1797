import pytest

from radcore.io.files.destination import drafting


def test_a_draft_lies_in_a_folder_with_ordinary_permissions(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with drafting(tmp_path / "model.npz") as draft:
        assert draft.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode
        draft.write_text("whole")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["model.npz", "plain"]


def test_a_draft_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), drafting(tmp_path / "model.npz") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())
