"""One small site, saved in many ways."""

import numpy as np
import pytest

from radcore import DataWarning, InputError
from radcore.io.scatter_diagram import read_site

SAME_SITE = {
    "plain": "Hs\\Tp,5,7,9\n0.5,10,20,0\n1.5,0,30,40\n",
    "title and blanks": "Site 7, 1990, 2020\n\nHs (m) / Tp (s),5,7,9\n0.5,1,2,\n1.5,,3,4\n\nSource: a buoy\n",
    "decimal commas": "Tp in s;;;\n;5,0;7,0;9,0\n0,5;0,1;0,2;-\n1,5;-;0,3;0,4\n",
    "per cent and totals": "Hs/Tp\t5\t7\t9\tTotal\n0.5\t10%\t20%\t0%\t30%\n"
    "1.5\t0%\t30%\t40%\t70%\nSum\t10\t50\t40\t100\n",
    "unlabelled totals": "Hs/Tp,5,7,9,All\n0.5,1,2,0,3\n1.5,0,3,4,7\n,1,5,4,10\n",
    "ranges": "Hs \\ Tp|4-6|6 \N{EN DASH} 8|8 to 10\n0-1|1|2|0\n1 - 2|0|3|4\n",
    "intervals": 'Tp,"(4, 6]","(6, 8]","[8,10)"\n"(0.0, 1.0]",1,2,0\n"(1.0, 2.0]",0,3,4\n',
    "open ends": "Tp,<6,6-8,>8\n<1,1,2,0\n1-2,0,3,4\n",
    "units in labels": "Peak period,Tp=5 s,Tp=7 s,Tp=9 s\n0.5 m,1,2,0\n1.5 m,0,3,4\n",
    "spaces": "# Hs by Tp\nHs (m)  5  7  9\n0.5  1  2  -\n1.5  -  3  4\n",
    "spaces, no corner": "Tp\n   5 7 9\n0.5 1 2 0\n1.5 0 3 4\n",
    "spaced ranges": "Hs/Tp 4 - 6  6 - 8  8 - 10\n0 - 1  1 2 0\n1 - 2  0 3 4\n",
    "a number in the corner": "Tp\n0,5,7,9\n0.5,1,2,0\n1.5,0,3,4\n",
    "falling heights": "Hs\\Tp,5,7,9\n1.5,0,3,4\n0.5,1,2,0\n",
    "transposed": "Tp\\Hs,0.5,1.5\n5,1,0\n7,2,3\n9,0,4\n",
    "merged cells": ",,Tp (s),,\n,,5,7,9\nHs (m),0.5,1,2,0\n,1.5,0,3,4\n",
    "two edges": "Hs from,to Tp,5,7,9\n0,1,1,2,0\n1,2,0,3,4\n",
    "thousands": 'Hs/Tp,5,7,9\n0.5,"1,000.0","2,000",0\n1.5,0,"3,000","4,000"\n',
    "a list": "Hours\nTp (s);Hs (m);hours\n5;0.5;1\n7;0.5;2\n7;1.5;3\n9;1.5;4\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME_SITE)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_layout_gives_the_same_site(name, encoding, tmp_path):
    (path := tmp_path / "site.csv").write_text(SAME_SITE[name], encoding=encoding, newline="\r\n")
    site = read_site(path)
    assert (site.hs.tolist(), site.periods.tolist(), site.kind) == ([0.5, 1.5], [5, 7, 9], "Tp")
    np.testing.assert_allclose(site.occurrence, [[0.1, 0.2, 0], [0, 0.3, 0.4]])


def test_what_is_assumed_is_said(tmp_path):
    (path := tmp_path / "site.csv").write_text("Site (%),5,7\n1,40,50\n")
    with pytest.warns(DataWarning, match="add up to 90%"), pytest.warns(DataWarning, match="taken as Tp"):
        read_site(path)
    path.write_text("Energy period,5,7\n1,40,50\n")
    assert (read_site(path).kind, read_site(path, "tz").kind) == ("Te", "Tz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no scatter diagram"),
        ("Hs/Tp,5,7\n1,2,many\n2,1,1\n", "line 2: 'many' is no count"),
        ("Hs/Tp,5,7\n1,2,-3\n2,1,1\n", "line 2: '-3' is no count"),
        ("Hs/Tp,5,7\n1,2,3\nhigh,1,1\n3,1,1\n", "line 3: 'high' is no label"),
        ("Hs/Tp,5,7\n1,2,3\n1,1,1\n", "line 3: the labels are out of order"),
        ("Hs/Tp,5,7\n1,0,0\n", "no sea that ever occurs"),
        ("Hs/Tp 5 7 9\n1 2 3 4\n2 1 1\n", "line 3: has 2 cells for 3 columns"),
        ("Hs/Tp,5,7\n1,2,3\n2,1,1,4\n", "line 3: has more cells"),
        ("Tp or Te,5,7\n1,2,3\n", "names both Tp and Te"),
    ],
)
def test_a_wrong_diagram_is_named_with_its_line(text, message, tmp_path):
    (path := tmp_path / "site.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_site(path)
