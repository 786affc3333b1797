"""What copying from a page leaves in a TOML file is named."""

import pytest

from radcore import InputError
from radcore.io.files.toml import read_toml


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[vessel]\nmass\u00a0= 1\n", "line 2.*no-break"),
        ("```toml\n[vessel]\n```\n", "line 1.*code fence"),
        ("input = \u201chull.nc\u201d\n", "curly quotes"),
    ],
)
def test_pasted_text(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_toml(str(tmp_path / "a.toml"))
