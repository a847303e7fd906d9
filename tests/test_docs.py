"""The manual keeps up with the code."""

import re

import pytest

import sermeq
from sermeq._run.config import RunConfig

from helpers import ROOT
from helpers.manual import code_blocks, page

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def unlisted(names, name):
    return [each for each in names if f"`{each}`" not in page(name)]


def test_every_key_and_result_is_listed():
    assert unlisted(RunConfig.model_fields, "docs/config.md") == []
    results = sermeq.run(ROOT / "bmi_config/helheim.yaml", overrides={"yield_strength": "fit"})
    assert unlisted(results.variables, "docs/results.md") == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!http)([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_readme_s_python_runs(cli, capsys):
    cli("examples")
    exec(re.search(r"```python\n(.*?)```", page("README.md"), re.DOTALL)[1], {})
    assert 30_000 < float(capsys.readouterr().out) < 47_250


@pytest.mark.parametrize(
    ("name", "heading"), [("bmi", "# BmiSermeq"), ("calving-front", "## BmiCalvingFront")]
)
def test_a_component_s_example_prints_what_it_says(cli, capsys, name, heading):
    code = code_blocks(f"docs/{name}.md", heading)[0]
    exec(code, {})
    assert code.endswith(f"# {capsys.readouterr().out}")


def test_every_page_is_in_the_site_s_navigation():
    trees = re.findall(r"```\{toctree\}\n.*?\n\n(.*?)```", page("docs/index.md"), re.DOTALL)
    listed = sorted(["index", *"".join(trees).split()])
    assert listed == sorted(path.stem for path in ROOT.glob("docs/*.md"))


def test_the_tutorial_uses_public_names_alone():
    cells = re.findall(r"```\{code-cell\}.*?\n(.*?)```", page("docs/tutorial.md"), re.DOTALL)
    used = set(re.findall(r"\bsermeq\.(\w+)", "".join(cells)))
    assert {"run", "ensemble", "BmiSermeq"} <= used <= set(sermeq.__all__)


def test_contributing_maps_every_folder():
    folders = [path.parent.name for path in ROOT.glob("src/sermeq/*/__init__.py")]
    assert unlisted(folders, "CONTRIBUTING.md") == []
