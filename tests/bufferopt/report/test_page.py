import re

import pytest

import bufferopt as bo
from tests.bufferopt.results import samples
from tests.bufferopt.results.samples import KINDS, build

SETS = {"two": samples.plain(2), "fifty": samples.long(50), "hostile": samples.HOSTILE}

# Every text of the pictures on show that is too small, outside its picture, or on top of another.
FAULTS = """() => {
  const faults = [];
  for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect();
    if (!frame.width) continue;
    const scale = frame.width / svg.viewBox.baseVal.width;
    const texts = [...svg.querySelectorAll("text")].map(t => [t, t.getBoundingClientRect()]);
    texts.forEach(([text, a], i) => {
      const say = what => faults.push(`${what}: ${text.textContent}`);
      if (parseFloat(getComputedStyle(text).fontSize) * scale < 9) say("small");
      if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1
          || a.bottom > frame.bottom + 1) say("outside");
      for (const [other, b] of texts.slice(0, i))
        if (a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 2 && b.top < a.bottom - 2)
          say(`over ${other.textContent}`);
    });
  }
  return faults;
}"""


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium.new_context(offline=True)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        *((kind, "hostile") for kind in KINDS),
        *((kind, "two") for kind in ("design", "comparison")),
        *((kind, "fifty") for kind in ("design", "frontier", "sensitivity", "sweep")),
    ],
)
def test_a_page_is_legible_offline_on_a_desk_a_phone_and_paper(browser, tmp_path, kind, names):
    path = tmp_path / "report.html"
    result = build(kind, SETS[names], "<img src=x>")
    result.report(path)
    assert path.stat().st_size < 500_000

    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(path.as_uri())
    for media, width in (("screen", 1200), ("screen", 360), ("print", 673)):  # 673: A4 less its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("svg:visible").count() == page.locator("figure").count() > 0
        assert page.evaluate(FAULTS) == []
    assert page.locator("script, img").count() == 0
    assert "<img src=x>" in page.title()
    assert page.inner_text("header p").split()[:3] == repr(result).split()[1:4]
    assert all(name in page.inner_text("footer") for name in SETS[names][:5])
    assert (requests, complaints) == ([path.as_uri()], [])
    page.close()


@pytest.mark.parametrize("stations", [5, 40])
def test_feeders_and_loops_are_legible_and_no_table_scrolls_on_a_phone(browser, stations):
    page = browser.new_page()
    page.set_content(bo.check(samples.tree(stations, seed=1)).to_html())
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FAULTS) == []
        assert page.evaluate(
            "[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
        )
        drawn = page.locator("svg:visible").text_content()
        assert all(text in drawn for text in (f"W{stations}", "20 pallets"))
    assert "from W" in drawn
    page.close()


def test_the_check_of_legibility_sees_each_fault(browser):
    page = browser.new_page()
    page.set_content(
        """<svg viewBox="0 0 200 99" width="200"><text y="20">under</text><text y="22">above</text>
        <text y="50" font-size="6">tiny</text><text x="190" y="80">astray</text></svg>"""
    )
    assert page.evaluate(FAULTS) == ["over under: above", "small: tiny", "outside: astray"]
    page.close()


def test_a_page_ends_with_what_it_takes_to_repeat_the_run(tmp_path):
    build("design").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    footer = page.partition("<footer>")[2]
    for expected in ("MTBF (min)", "exponential", "refined", "<dt>Seed</dt><dd>7", bo.__version__):
        assert expected in footer
    assert "bufferopt size plant.csv --target 22.5 --seed 7" in re.sub("</?span>", "", footer)
    assert "secret" not in page
    assert "http" not in page.replace("http-equiv", "")


def test_a_page_is_the_same_each_time_and_its_ids_are_unique(tmp_path):
    for name in ("a.html", "b.html"):
        build("frontier").report(tmp_path / name)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page == (tmp_path / "b.html").read_text(encoding="utf-8")
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(ids) >= set(re.findall(r' href="#([^"]+)"', page)) != set()


def test_names_are_escaped_on_the_page_and_in_a_notebook(tmp_path):
    result = build("evaluation", samples.HOSTILE, "<script>")
    result.report(tmp_path / "report.html")
    for html in ((tmp_path / "report.html").read_text(encoding="utf-8"), result._repr_html_()):
        assert "<script" not in html
        assert "&lt;script&gt;alert(1)" in html
        assert "{{ 7*7 }}" in html


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebook_shows_the_answer_and_a_table(kind):
    html = build(kind)._repr_html_()
    assert "<table>" in html
    assert repr(build(kind)).partition(": ")[2][:30] in html


@pytest.mark.parametrize("name", ["report.pdf", "missing/report.html"])
def test_a_page_that_cannot_be_written_is_refused(tmp_path, name):
    with pytest.raises(bo.InputError, match="cannot write"):
        build("design").report(tmp_path / name)
    assert list(tmp_path.iterdir()) == []
