"""The site, built once: the published compendium, and a run whose text is full of markup."""

import base64
import io
import os
import re
import shutil
from contextlib import redirect_stderr
from functools import cache
from html import unescape
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from spclib.compendium import site as builder
from spclib.compendium.site.addresses import jupyter_anchor
from spclib.compendium.site.figures import Figure
from spclib.compendium.site.reference import public_names
from spclib.compendium.tables import gather_findings, gather_rows, read_table, write_table
from spclib.core import layout

WIDTHS = DESKTOP, PHONE = 1280, 390
MARKUP = '<b id="live">b</b> "q" *a* $x$ \\(y\\) {sub}`r` {{ 7 }} <a href="gone.md">\n\n```{include} /nothing\n```'
REDRAWN, *_, PUBLISHED = sorted(path.stem for path in (layout.ROOT / "figures").glob("*.png"))
SUM = " + ".join(f"x_{{{i}}}" for i in range(30))
SENTENCE = "It takes a good many words to say what this paper claims, and a good many more to say whether that holds."
TOY = f"""# Toy

![redrawn](../figures/{REDRAWN}.png) ![published](../figures/{PUBLISHED}.png) [inside](#Tables:-"all"-of-them,-100%25)

| paper | claims | holds? | beware |
|---|---|---|---|
| A | {SENTENCE} | {SENTENCE} | {SENTENCE} |

$$a \\\\ b \\tag{{1}}$$

$$y = {SUM}$$

Within a line: ${SUM}$.

$$\\frac{{{SUM}}}{{2}}$$"""
RERUN = "spclib figure toy_table --set 'w=<b id=\"live\">'"


def read(path):
    return path.read_text(encoding="utf-8")


def figure_output(out, name, **facts):
    """What `Study.save` shows and writes."""
    (out / "figures").mkdir(exist_ok=True)
    Image.new("RGB", (3, 2)).save(picture := out / "figures" / f"{name}.png")
    for suffix in ("pdf", "csv"):
        (out / "figures" / f"{name}.{suffix}").write_text(f"the {suffix} of {name}")
    facts = {"figure": name, "alt": "", "public_data": False, "command": ""} | facts
    return new_output("display_data", {"image/png": base64.b64encode(picture.read_bytes()).decode()}, metadata=facts)


def write_toy(out):
    outputs = [
        new_output("stream", name="stdout", text=MARKUP),
        new_output("display_data", {"text/html": pd.DataFrame({MARKUP: [1]}).to_html()}),
        new_output("display_data", {"text/markdown": MARKUP}),
        figure_output(out, REDRAWN),
        figure_output(out, "toy_table_w=0.1,0.2", alt=MARKUP, command=RERUN),
        figure_output(out, "toy_public", public_data=True),
    ]
    given = "# Parameters\naudit_seed = 89330\nscale = 'quick'"
    later = ["## Appendix: the rest", '### Tables: "all" of them, 100%', f"## After it\n\nA quokka.\n\n$${SUM}$$"]
    cells = [
        new_markdown_cell(TOY),
        new_code_cell(given, metadata={"tags": ["injected-parameters"]}),
        new_code_cell("report()", outputs=outputs),
        *map(new_markdown_cell, later),
    ]
    (out / "notebooks").mkdir()
    nbformat.write(new_notebook(cells=cells), out / "notebooks" / "99_toy.ipynb")


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate("() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
    assert page.evaluate("document.documentElement.scrollWidth") <= width, f"{page.url} is wider than the screen"


def formulas_cut_in_silence(page):
    """Those that reach beyond the text's column, and do not say so."""
    return page.evaluate("""() => {
        const column = document.querySelector("article").getBoundingClientRect();
        return [...document.querySelectorAll(".math:not(.cut, .cut *) mjx-math mjx-c")].filter((sign) => {
            const { left, right } = sign.getBoundingClientRect();
            return sign.checkVisibility() && (left < column.left || right > column.right);
        }).map((sign) => sign.closest(".math").textContent);
    }""")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    (out := tmp_path_factory.mktemp("site") / "my {run} 1").mkdir()
    write_toy(out)
    rows, findings = (read_table(file(layout.ROOT, "tsl")) for file in (layout.rows_file, layout.findings_file))
    rows.loc[0, ["cell", "note", "published", "finding"]] = [MARKUP, MARKUP, MARKUP, "marked"]
    rows.loc[rows.index[-1], "note"] = "A wombat."
    findings.loc[len(findings)] = ["marked", "tsl", "caveat", MARKUP, findings["section"][0]]
    write_table(layout.rows_file(out, "tsl"), rows)
    write_table(layout.findings_file(out, "tsl"), findings)
    (out / "data" / "private.csv").write_text("a user's own")
    with redirect_stderr(io.StringIO()) as warnings:
        folder = builder.write_pages(out).parent
    return SimpleNamespace(
        folder=folder, warnings=warnings.getvalue(), rows=gather_rows(out), findings=gather_findings(out)
    )


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None)):
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)("no chromium on the PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def visit(browser, site):
    """Opens an address, offline. The test fails on any error in the console, and any request that leaves the site."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(120_000)
    page, home = context.new_page(), site.folder.as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: unquote(request.url).startswith(unquote(home)) or faults.append(request.url))

    def visit(address, width=DESKTOP):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(f"{home}/{address}")
        page.locator("html[data-fitted]").wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= width, f"{address} is wider than the screen"
        return page

    yield visit
    context.close()
    assert not faults


@pytest.mark.parametrize("in_the_way", ["docs/page.html", "docs"])
def test_the_site_replaces_its_own_files_and_nobody_elses(tmp_path, monkeypatch, in_the_way):
    def build(text, out):
        (page := tmp_path / "page").write_text(text)
        monkeypatch.setattr(builder, "_build", lambda *_: {Path("index.html"): page, Path("docs/page.html"): page})
        return builder.write_pages(out)

    monkeypatch.setattr(builder, "gather_sources", lambda out: {})
    build("first", tmp_path / "ours")
    assert build("second", tmp_path / "ours").read_text() == "second"

    (theirs := tmp_path / "theirs" / "html" / in_the_way).parent.mkdir(parents=True)
    theirs.write_text("a user's own")
    with pytest.raises(FileExistsError, match="not written by spclib"):
        build("first", tmp_path / "theirs")
    assert [path for path in (tmp_path / "theirs").rglob("*") if path.is_file()] == [theirs]
    assert theirs.read_text() == "a user's own"


def test_a_figure_has_only_the_files_that_belong_to_its_picture(tmp_path, monkeypatch):
    def suffixes(output):
        return set(Figure(output, tmp_path / "notebooks" / "99_toy.ipynb", "").files)

    own, public = figure_output(tmp_path, "own"), figure_output(tmp_path, "public", public_data=True)
    assert (suffixes(own), suffixes(public)) == ({"png", "pdf", "csv"}, {"png", "pdf"})
    Image.new("RGB", (5, 5)).save(tmp_path / "figures" / "own.png")
    assert suffixes(own) == {"png"}

    monkeypatch.setattr(layout, "ROOT", tmp_path)
    (tmp_path / "figures" / "own.png").unlink()  # as in a wheel
    assert (suffixes(own), suffixes(public)) == ({"png", "csv"}, {"png"})


@pytest.mark.slow
def test_sphinx_has_nothing_to_warn_of(site):
    assert not site.warnings


@pytest.mark.slow
def test_every_link_leads_somewhere_and_nothing_loads_from_outside(site):
    @cache
    def anchors(path):
        return {"", *map(unescape, re.findall(r' id="([^"]*)"', read(path)))}

    broken = []
    for page in (*site.folder.glob("*.html"), *site.folder.glob("[!_]*/*.html")):
        links = re.findall(r'<(\w+)[^<>]* (?:href|src)="([^"]*)"', read(page))
        for tag, address in set(links):
            url = urlsplit(unescape(address))
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            if url.scheme or url.netloc:
                works = tag == "a"
            else:
                works = target.is_file() and (not url.fragment or unquote(url.fragment) in anchors(target))
            broken += [] if works else [f"{page.name}: {address}"]
    assert not broken


@pytest.mark.slow
def test_it_has_every_notebook_doc_and_public_name_and_none_of_the_users_files(site):
    _, *studies = layout.notebooks().values()
    assert all((site.folder / f"{path.stem}.html").exists() for path in studies)
    assert all((site.folder / "docs" / f"{path.stem}.html").exists() for path in layout.ROOT.glob("docs/*.md"))
    assert (site.folder / "changelog.html").exists()
    reference = "".join(map(read, site.folder.glob("api/*.html")))
    described = set(re.findall(r' id="spclib[\w.]*\.(\w+)"', reference))
    assert {name for names in public_names().values() for name in names} <= described
    assert {"comparison", "comparisons", "Comparison", "Result", "fit"} <= described
    assert not (site.folder / "data" / "private.csv").exists()


@pytest.mark.slow
def test_a_figure_is_the_runs_own_or_else_the_published_one(site):
    figures = site.folder / "figures"
    assert Image.open(figures / f"{REDRAWN}.png").size == (3, 2)
    assert (figures / f"{PUBLISHED}.png").read_bytes() == (layout.ROOT / "figures" / f"{PUBLISHED}.png").read_bytes()


@pytest.mark.slow
def test_no_two_pages_have_one_title(site):
    pages = [*site.folder.glob("*.html"), *site.folder.glob("[!_]*/*.html")]
    titles = [re.search(r"<title>(.*)</title>", read(page))[1] for page in pages]
    assert len(set(titles)) == len(pages) and not any(title.startswith("spclib ") for title in titles)


@pytest.mark.slow
def test_each_finding_has_its_command_under_its_heading_and_on_the_scoreboard(site):
    for finding in site.findings.itertuples():
        command = f">spclib verify {finding.id}<"
        page = read(site.folder / f"{layout.notebooks()[finding.study].stem}.html")
        section = next(part for part in page.split("<section ") if command in part)
        assert jupyter_anchor(finding.section) in map(unescape, re.findall(r'id="([^"]*)"', section))
        assert command in read(site.folder / "scoreboard.html")


@pytest.mark.slow
def test_a_charts_entry_explains_each_parameter_and_links_what_it_inherits_and_cites(site):
    entries = read(site.folder / "api" / "spclib.charts.html").split('<dl class="py class">')[1:]
    entries = {re.search(r'id="spclib\.charts\.(\w+)"', entry)[1]: entry for entry in entries}
    for name in entries.keys() - {"Run", "Point"}:
        signature, _, text = entries[name].partition("</dt>")
        parameters = set(re.findall(r'<span class="n"><span class="pre">(\w+)', signature))
        assert "arl0" in parameters and parameters <= set(re.findall(r"<strong>(\w+)", text)), name
        assert 'href="#spclib.charts.Chart.monitor"' in text, name
    assert 'href="spclib.transforms.html#spclib.transforms.Mfpca"' in entries["Mewma"]
    reference = "".join(map(read, site.folder.glob("api/*.html")))
    assert re.search(r'<span class="doc">docs/[\w-]+\.md', reference)
    assert not re.search(r"notebook\s<em>|\sdocs/[\w-]+\.md", reference)


@pytest.mark.slow
def test_a_notebook_offers_its_files_folds_its_parameters_and_keeps_a_users_text_as_text(site, visit):
    page = visit("99_toy.html")
    expect(page.locator(".output.stream")).to_have_text(MARKUP)
    expect(page.locator(".dataframe thead th").last).to_have_text(MARKUP)
    expect(page.locator(".prose")).to_contain_text('<b id="live">')
    expect(page.locator("#live, mjx-merror")).to_have_count(0)
    expect(page.get_by_text("89330")).to_be_hidden()

    alts = page.locator(".cell_output img").evaluate_all("all => all.map((image) => image.naturalWidth && image.alt)")
    assert alts == ["A figure of the section: Toy", MARKUP, "A figure of the section: Toy"]
    plain, comparison, public = page.locator(".cell_output .figure-files").all()
    expect(plain.locator("code")).to_have_text("spclib reproduce toy --scale quick")
    expect(comparison.locator("code")).to_have_text(f"{RERUN} --scale quick")
    expect(public.locator("a")).to_have_text(["PNG", "PDF", "Notebook"])
    assert not (site.folder / "figures" / "toy_public.csv").exists()
    addresses = comparison.locator("a").evaluate_all("all => all.map((link) => link.getAttribute('href'))")
    for address in addresses:
        assert (site.folder / address).read_bytes() == (site.folder.parent / address).read_bytes()
    assert [Path(address).suffix for address in addresses] == [".png", ".pdf", ".csv", ".ipynb"]
    expect(page.locator("p .figure-files")).to_have_count(2)

    html = "".join(map(read, site.folder.rglob("*.html")))
    found = re.findall(r'class="math[^"]*"[^>]*>\s*\\[(\[](.*?)\\[)\]]\s*</(?:span|div)>', html, re.DOTALL)
    assert len(found) > 100
    refused = "all => all.filter(tex => /<merror|mathcolor=.red/.test(MathJax.tex2mml(tex)))"
    assert page.evaluate(refused, [*set(map(unescape, found)), r"\nonsense"]) == [r"\nonsense"]


@pytest.mark.slow
def test_a_link_opens_the_appendix_and_what_is_too_wide_wraps_or_says_so(visit):
    page = visit("99_toy.html")
    expect(page.get_by_text("A quokka.")).to_be_hidden()
    page.get_by_role("link", name="inside").click()
    expect(page.locator("h3", has_text="Tables")).to_be_in_viewport()
    for width in WIDTHS:
        resize(page, width)
        assert not formulas_cut_in_silence(page)
        expect(page.locator(".math.cut")).to_have_count(1)  # the fraction cannot wrap
        assert "Scroll" in page.locator(".math.cut").evaluate("box => getComputedStyle(box, '::before').content")
        boxes = [cell.bounding_box() for cell in page.locator("table.table td").all()]
        assert all(box["x"] + box["width"] <= width for box in boxes)
        assert len({box["x"] for box in boxes}) == (1 if width == PHONE else 4)
    expect(page.locator("table.table td").last.get_by_text("beware")).to_be_visible()


@pytest.mark.slow
def test_a_search_opens_the_appendix_and_filters_the_scoreboard_only_through_a_hit(site, visit):
    page = visit("index.html", PHONE)
    assert page.locator("article table").first.evaluate("table => table.getBoundingClientRect().right") <= PHONE
    page.locator("article").press("Control+k")
    page.locator("input[name=q]:visible").fill("quokka")
    page.keyboard.press("Enter")
    page.locator("ul.search a").click()
    expect(page.locator("article .highlighted")).to_be_in_viewport()

    page = visit("search.html?q=wombat", PHONE)
    page.locator("ul.search a").wait_for()
    page.locator("button.primary-toggle:visible").click()
    page.click("nav a[href='scoreboard.html']")
    expect(page.locator("#count")).to_contain_text(f"{len(site.rows):,} of")

    page = visit("search.html?q=wombat")
    page.locator("ul.search a").click()
    expect(page.locator("#count")).to_contain_text(re.compile("^1 of"))
    assert "words=wombat" in page.url
    expect(page.locator("#rows .highlighted")).to_be_in_viewport()
    page.emulate_media(color_scheme="dark")
    page.evaluate("_highlightText(document.querySelector('.bd-sidebar-primary'), 'overview', 'highlighted')")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    hit = page.locator(".bd-sidebar-primary .highlighted").first
    expect(hit).to_have_css("color", "rgb(34, 34, 34)")
    expect(hit).to_have_css("background-color", "rgb(255, 224, 138)")


def shown_ids(page):
    return page.locator("#rows tbody tr").evaluate_all("rows => rows.map((row) => row.id)")


def follow(page, address):
    """As by the browser's Back button, which spares loading the page again."""
    page.evaluate("to => { history.pushState(null, '', to); dispatchEvent(new Event('popstate')) }", address)


@pytest.mark.slow
def test_the_scoreboards_filters_and_order_are_its_address(site, visit):
    page, rows = visit("scoreboard.html?study=TSL&verdict=wrong"), site.rows
    count = page.locator("#count")
    expect(count).to_contain_text(f"{sum(rows['study'] == 'tsl')} of")
    expect(page.locator("#notice")).to_contain_text("no verdict “wrong”")
    page.click("#clear")

    example = page.get_attribute("[name=words]", "placeholder")
    item, _, setting = example.rpartition(" ")
    wanted = {
        "table 2": rows["item"] == "Table 2",
        "Table 5": rows["item"].isin(["Table 5", "Tables 5 and 6"]),
        example: (rows["item"] == item) & rows["cell"].map(lambda cell: setting in cell.split("; ")),
    }
    for words, matches in wanted.items():
        page.fill("[name=words]", words)
        assert shown_ids(page) == list(rows["id"][matches][:100]) != []
        expect(count).to_contain_text(f"{matches.sum()} of")

    page.click("#clear")
    page.click("th[data-name=gap] button")
    order = shown_ids(page)
    page.reload()
    expect(page.locator("th[aria-sort=descending]")).to_have_text("Gap")
    assert shown_ids(page) == order
    leading = rows.set_index("id").loc[order]
    gaps = 100 * (leading["ours"].astype(float) / leading["published"].astype(float) - 1)
    assert (gaps.abs().diff()[1:] <= 0.1).all() and gaps.min() < 0
    assert not leading["cell"].str.contains("test=").any()

    follow(page, "?finding=marked")
    for place in ("#chosen-finding .sentence", "#rows tbody tr p", "#rows tbody tr q"):
        expect(page.locator(place)).to_have_text(MARKUP)
    expect(page.locator("#live")).to_have_count(0)


@pytest.mark.slow
def test_the_scoreboard_shows_a_row_whole_and_leads_to_a_section_with_formulas(site, visit):
    longest = site.rows["id"][site.rows["ours"][site.rows["finding"] != ""].str.len().idxmax()]
    page = visit(f"scoreboard.html#{longest}")
    row = page.locator(f'[id="{longest}"]')
    uncovered = """row => {
        const { x, y } = row.getBoundingClientRect();
        return row.contains(document.elementFromPoint(x + 5, y + 2));
    }"""
    lines = """cell => {
        const number = new Range();
        number.selectNode(cell.firstChild);
        return number.getClientRects().length;
    }"""
    for width in WIDTHS:
        resize(page, width)
        follow(page, f"#{longest}")
        assert row.evaluate(uncovered)
        assert row.locator("td").nth(2).evaluate(lines) == 1
        page.evaluate("scrollTo(0, 0)")
        expect(page.locator("#filters")).to_be_in_viewport(ratio=1)

    row.locator("a").click()
    page.locator("li.finding:target .to-section").click()
    page.wait_for_url(re.compile(r"/\d\d_\w+.html#"))
    page.locator("html[data-fitted]").wait_for()
    expect(page.locator("section:has(> :target), section:target").locator(".finding").first).to_be_in_viewport()
    assert page.locator("mjx-container").count() == page.locator("article .math").count() > 0
    assert not page.locator("mjx-merror").count()
    assert not formulas_cut_in_silence(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
