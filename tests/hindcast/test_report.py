"""The hindcast's page, as a document and in a browser."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pytest
from PIL import Image

from sermeq._hindcast.outcome import Outcome
from sermeq._hindcast.publish import write_results
from sermeq._hindcast.report.backdrops import draw_backdrop
from sermeq._hindcast.report.chart import Drawing

from helpers.outcomes import island_outcomes, made_outcome

MARKUP = "</script></title></svg><img src=x>\"'$\\frac{a}$ {{ 7 * 7 }} &amp;"


class Reader(HTMLParser):
    """Builds a tree, and fails on tags that do not nest."""

    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        if tag in ("meta", "link", "input"):
            self.tree.end(tag)

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag

    def handle_data(self, data):
        self.tree.data(data)


def parsed(text):
    reader = Reader()
    reader.feed(text.strip())
    return reader.tree.close()


def page_of(outcomes, folder, **options):
    write_results(outcomes, folder, **options)
    return parsed((folder / "report.html").read_text(encoding="utf-8"))


def words(element):
    return " ".join("".join(element.itertext()).split())


def named(page, name):
    return page.find(f".//*[@id='{name}']")


def require_sound(page):
    """Every link leads within the page, and no number that is unknown shows as nan."""
    ids = [each.get("id") for each in page.iter() if each.get("id")]
    assert len(ids) == len(set(ids))
    for element in page.find("body").iter():
        assert element.get("src") is None
        link = element.get("href", "data:")
        assert link.startswith("data:") or (link[0] == "#" and link[1:] in ids)
        shown = [value or "" for name, value in element.items() if name != "href"]
        assert not re.search(r"nan\b|\binf\b|None", " ".join([element.text or "", *shown]))
    assert not re.search(r"url\(|@import", page.find("head/style").text)


@pytest.mark.slow
def test_155_glaciers_make_one_small_page(tmp_path):
    page = page_of(island_outcomes(155), tmp_path)
    require_sound(page)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    assert len(named(page, "table").find("tbody")) == len(page.findall(".//article")) == 155
    for figure in ("1", "2", "3", "4a", "4b", "s2"):
        assert named(page, f"figure-{figure}").find(".//svg[@role]") is not None
    assert len(named(page, "figure-2").findall(".//a/circle")) == 124
    assert len(named(page, "glacier-1").findall(".//svg[@role]")) == 4
    assert "Left out: no data. the bed has no values here" in words(named(page, "glacier-5"))
    for figure, count in {"4a": 124 * 4, "4b": 124, "s2": 124}.items():
        tips = named(page, f"figure-{figure}").iter("title")
        assert sum(int(tip.text.split()[-1]) for tip in tips) == count


UNRUN = {name: np.empty(0) for name in ("years", "positions", "first_surface", "last_surface")}


@pytest.mark.parametrize(
    ("outcomes", "headline"),
    [
        ([], "No glacier was simulated"),
        ([Outcome("1", "", "no data")], "No glacier was simulated"),
        ([made_outcome(1, status="no fit", **UNRUN)], "No glacier was simulated"),
        ([made_outcome(1, status="bad trace", network=None, **UNRUN)], "No glacier was simulated"),
        ([made_outcome(1)], "The bound on retreat holds on 1 of 1 glacier"),
        ([made_outcome(1, -9, 0, backdrop=None)], "The bound on retreat holds on 0 of 1 glacier"),
        ([made_outcome(1, 0, 0), made_outcome(1)], "The bound on retreat holds on 2 of 2 glaciers"),
        ([made_outcome(1, simulated=-6250)], "The bound on retreat holds on 1 of 1 glacier"),
        ([made_outcome(1, dates=(2007.0,))], "Too few fronts were observed to test the bound"),
        (
            [made_outcome(1, dates=(), misfit=np.nan)],
            "Too few fronts were observed to test the bound",
        ),
    ],
)
def test_thin_results_make_a_sound_page(tmp_path, outcomes, headline):
    page = page_of(outcomes, tmp_path)
    require_sound(page)
    assert words(page.find(".//h1")) == headline


def test_scores_stand_beside_the_paper_s(tmp_path):
    page = page_of([made_outcome(1, -100, -300), made_outcome(2, -200, -100)], tmp_path)
    rows = [[words(cell) for cell in row] for row in named(page, "scores").iter("tr")]
    assert ["Bound holds", "50 %", "91 %", "0 %", "50 %", "50 %", "100 %"] in rows


def test_rates_are_drawn_at_their_ticks(tmp_path):
    figure = named(page_of([made_outcome(1, -100, -1000)], tmp_path), "figure-2")
    ticks = {(text.get("class"), text.text): text for text in figure.iter("text")}
    dot = figure.find(".//a/circle")
    assert dot.get("cx") == ticks["middle", "\N{MINUS SIGN}100"].get("x")
    assert float(dot.get("cy")) == pytest.approx(
        float(ticks["end", "\N{MINUS SIGN}1000"].get("y")), abs=5
    )


def test_figure_3_has_the_paper_s_glaciers_and_this_run_s_extremes(tmp_path):
    outcomes = [
        made_outcome(3, -100, -105),
        made_outcome(175, -100, -300, name="Helheim Gletsjer"),
        made_outcome(8, -400, -100),
        made_outcome(9, -100, -900),
    ]
    links = named(page_of(outcomes, tmp_path), "figure-3").iter("a")
    assert [link.get("href").split("-")[1] for link in links] == ["175", "8", "9", "3"]


@pytest.mark.parametrize("x_step", [1, -1])
@pytest.mark.parametrize("y_step", [1, -1])
def test_a_backdrop_has_north_up(x_step, y_step):
    x, y = np.array([0.0, 10, 20])[::x_step], np.array([0.0, 10])[::y_step]
    speed = np.where(np.outer(y == 10, x == 0), np.nan, 100.0)
    drawing = Drawing("", (30, 20))
    draw_backdrop(
        drawing, ("speed", x, y, speed), ((-5, 25), (-5, 15)), lambda x, y: (x + 5, 15 - y)
    )
    image = drawing.root.find("image")
    assert [image.get(name) for name in ("x", "y", "width", "height")] == ["0", "0", "30", "20"]
    picture = Image.open(io.BytesIO(base64.b64decode(image.get("href").split(",")[1])))
    assert np.array(picture.convert("RGBA"))[..., 3].tolist() == [[0, 255, 255], [255, 255, 255]]


def test_names_stay_text(tmp_path):
    def made(text):
        glacier = made_outcome(text, name=text)
        network = replace(glacier.network, lines=(replace(glacier.network.lines[0], name=text),))
        outcomes = [replace(glacier, network=network), Outcome(f"{text}2", text, text, text)]
        return page_of(outcomes, tmp_path, title=text, config=text)

    page = made(MARKUP)
    require_sound(page)
    assert [each.tag for each in page.iter()] == [each.tag for each in made("plain").iter()]
    assert [words(cell) for cell in named(page, "table").find("tbody/tr")][:2] == [MARKUP, MARKUP]


VISIT = """<script>
const found = { errors: [] }, one = (selector) => document.querySelector(selector);
const shown = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.offsetHeight);
const order = () => shown("#table tbody tr").map((row) => row.cells[0].textContent).join(" ");
const open = () => shown("article").map((article) => article.id).join(" ");
const moved = () => new Promise((done) => addEventListener("hashchange", done, { once: true }));
addEventListener("error", (event) => found.errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => found.errors.push(event.blockedURI));
addEventListener("load", async () => {
  document.documentElement.style.width = "500px";
  found.at_first = open();
  one("#table th:nth-child(1) button").click(); found.by_id = order();
  one("#table th:nth-child(7) button").click(); found.rising = order();
  one("#table th:nth-child(7) button").click(); found.falling = order();
  one("#row-9 td:nth-child(2)").click(); await moved(); found.followed = open();
  found.overflows = document.documentElement.scrollWidth > 500;
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  await moved(); found.next = open();
  one("input").value = "ISBRAE"; one("input").dispatchEvent(new Event("input", { bubbles: true }));
  found.searched = order();
  one("a[data-status]").click(); found.left_out = order();
  one("footer").textContent = JSON.stringify(found);
});
</script>"""


@pytest.mark.slow
def test_in_a_browser(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not browser:
        pytest.skip("needs chromium on PATH")
    outcomes = [
        made_outcome(10, simulated=-1200, name="Jakobshavn Isbræ"),
        Outcome("1", MARKUP, "no data"),
        made_outcome(9, simulated=-90),
        made_outcome(2, simulated=15),
    ]
    write_results(outcomes, tmp_path)
    report = tmp_path / "report.html"
    text = report.read_text(encoding="utf-8")
    report.write_text(text.replace("</head>", f"{VISIT}</head>"), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"),
        *("--window-size=500,800", "--virtual-time-budget=5000", "--dump-dom"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [browser, *flags, report.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert json.loads(re.search("<footer>(.*)</footer>", dom.stdout)[1]) == {
        "errors": [],
        "at_first": "",
        "by_id": "1 2 9 10",
        "rising": "10 9 2 1",
        "falling": "2 9 10 1",
        "followed": "glacier-9",
        "overflows": False,
        "next": "glacier-10",
        "searched": "10",
        "left_out": "1",
    }
