"""A list of glaciers loses none, whether their ids are numbers or words."""

from itertools import permutations, product

import pytest

from sermeq._io.maps.groups import GROUP_SPELLINGS, read_groups
from sermeq._io.source import FileSpec
from sermeq._io.tables.glaciers import read_glacier_ids

IDS = ["Helheim", "79N", "Store Glacier", "A", "3"]
OTHER_CELLS = ["A", "SE", "2", ""]  # A is also the ampere.


def write(folder, text):
    (folder / "list.csv").write_text(text)
    return folder / "list.csv"


@pytest.mark.filterwarnings("ignore:.*is taken as a note")
@pytest.mark.parametrize("form", ["{id},{other}\n", "{other};{id}\n", "{id}\t{other}\n", "{id}\n"])
def test_every_id_is_kept(tmp_path, form):
    for ids, others in product(permutations(IDS, 2), product(OTHER_CELLS, repeat=2)):
        rows = zip(["GlacierID", *ids], ["region", *others], strict=True)
        text = "".join(form.format(id=each, other=other) for each, other in rows)
        if not (ids[0] == "3" and form.startswith("{id}") and not others[1]):
            assert read_glacier_ids(write(tmp_path, text)) == list(ids), text


@pytest.mark.parametrize(
    "text",
    [
        "Our glaciers\n\nGlacierID region\nHelheim SE\n79N NE\n",
        "GlacierID,area\n-,km2\nHelheim,5\n79N,6\ntotal,11\n",
        "GlacierID,area\nname,km2\nHelheim,5\n79N,6\nSource: a survey,\n",
        "GlacierID,region\nHelheim,SE\nGlacierID,region\n79N,NE\n",
        "# GlacierID,region\nGlacierID,region\nHelheim,A\n79N,B\n",
        "# GlacierID,region\nHelheim,A\n79N,B\n",
    ],
)
def test_titles_units_and_footers_are_no_glaciers(tmp_path, text):
    assert read_glacier_ids(write(tmp_path, text)) == ["Helheim", "79N"]


def test_a_last_word_under_numbered_glaciers_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="'Store': this last row is taken as a note"):
        assert read_glacier_ids(write(tmp_path, "GlacierID,region\n3,W\nStore,\n")) == ["3"]


def test_groups_keep_every_glacier(tmp_path):
    source = FileSpec.of(write(tmp_path, "GlacierID,sector\nHelheim,A\nStore,N\n79N,S\n"), "groups")
    assert read_groups(source, GROUP_SPELLINGS) == {"Helheim": "A", "Store": "N", "79N": "S"}
