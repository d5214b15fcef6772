"""The npm package as its users meet it: packed, installed outside the checkout, and run in Node and in Chromium.

The page's addresses and neighbours are tested here over both its sources, the viewer's and the server's.
"""

import base64
import gzip
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import chromium
import pytest
import servers
from chromium import texts, wait_for
from selenium.webdriver import Keys

ROOT = Path(__file__).parents[3]
TUNSTORE = os.environ.get("TUNSTORE", ROOT / "target/debug/tunstore")
MANUAL = (ROOT / "docs/javascript.md").read_text()
ATTACK = "<script>window.attacked = 1</script><img src=x onerror='window.attacked = 1'></pre>"
WINE = "\ufeff🍷🍷 A tun holds\r\nfour hogsheads of déjà wine. " * 40
LONG = "".join(f"{number * 7919 % 1000003}é " for number in range(250_000))
RECORDS = [
    {"id": ATTACK, "text": ATTACK * 20, ATTACK: ATTACK},
    {"id": "long", "text": LONG},
    {"id": "wine #1?", "text": WINE, "title": "Wine", "year": None},
    {"id": "long#chars=0..1", "text": "a stored id"},
    *({"id": f"z{number}", "text": "filler"} for number in range(150)),
]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the package installed in it, and an archive."""
    folder = tmp_path_factory.mktemp("js") / "files"
    folder.mkdir()
    run("npm", "pack", "--pack-destination", folder, cwd=ROOT / "tools/js")
    (folder / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", next(folder.glob("*.tgz")), cwd=folder)
    run(TUNSTORE, "build", "-", "--fast", "-o", folder / "a.tun", input="\n".join(map(json.dumps, RECORDS)))
    assert (folder / "a.tun").stat().st_size > 600_000
    shutil.copytree(folder / "node_modules/tunstore/dist/viewer", folder / "viewer")
    shutil.copytree(ROOT / "tests/golden/maps", folder / "maps")
    return folder


@pytest.fixture(scope="module")
def home(site):
    with servers.nginx(site.parent, "types { text/html html; text/css css; text/javascript js; }") as url:
        yield url


@pytest.fixture(scope="module")
def elsewhere(site, tmp_path_factory):
    """Another origin with the manual's settings, and two folders in which those are lacking."""
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / "files").symlink_to(site)
    rules = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    rules += f"location ^~ /no-cors/ {{ alias {site}/; }}"
    rules += f"location ^~ /no-ranges/ {{ alias {site}/; max_ranges 0; add_header Access-Control-Allow-Origin *; }}"
    with servers.nginx(folder, rules) as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    with chromium.start() as browser:
        yield browser


def visit(browser, url):
    browser.get("about:blank")
    browser.get(url)
    return browser


@pytest.fixture(scope="module", params=["viewer", "server"])
def page_url(request, site, home, elsewhere):
    if request.param == "viewer":
        yield f"{home}/viewer/?{urlencode({'url': f'{elsewhere}/a.tun'})}"
        return
    command = [TUNSTORE, "serve", site / "a.tun", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        yield server.stderr.readline().split()[-1] + "/"
        server.terminate()


def test_the_reader_is_under_30_kb(site):
    assert len(gzip.compress((site / "node_modules/tunstore/dist/tunstore.min.js").read_bytes())) < 30_000


def test_node_reads_a_path_and_a_url_and_typescript_finds_the_types(site, home):
    (site / "main.ts").write_text(
        f"""import {{ open }} from "tunstore";
        for (const place of ["a.tun", "{home}/a.tun"]) {{
          const text: string | undefined = await (await open(place)).get("long#chars=900000..900020");
          console.log(text);
        }}"""
    )
    run(ROOT / "tools/js/node_modules/.bin/tsc", "--strict", "--module", "nodenext", "main.ts", cwd=site)
    assert run("node", "main.js", cwd=site).splitlines() == [LONG[900_000:900_020]] * 2


@pytest.mark.parametrize("codec", ["phrase", "phrase-lz"])
def test_the_browser_reads_every_record_from_either_origin(browser, home, elsewhere, codec):
    expected = [json.loads(line) for line in (ROOT / "tests/golden/maps/records.jsonl").read_bytes().splitlines()]
    script = """const { open } = await import("/node_modules/tunstore/dist/tunstore.min.js");
        const archive = await open(arguments[0]);
        const records = await Promise.all(arguments[1].map((id) => archive.record(id)));
        return JSON.stringify(records, (_, value) => (typeof value === "bigint" ? JSON.rawJSON(value) : value));"""
    for origin in ["", elsewhere]:
        ids = [record["id"] for record in expected]
        found = visit(browser, f"{home}/viewer/").execute_script(script, f"{origin}/maps/{codec}.tun", ids)
        assert json.loads(found) == expected


@pytest.mark.parametrize(
    ("folder", "cure"), [("no-cors", "Access-Control-Allow-Origin"), ("no-ranges", "Range header")]
)
def test_a_server_that_lacks_a_setting_is_told_which(browser, home, elsewhere, folder, cure):
    visit(browser, f"{home}/viewer/").find_element("id", "url").send_keys(f"{elsewhere}/{folder}/a.tun", Keys.ENTER)
    assert cure in wait_for(browser, "location.search && document.getElementById('error')?.textContent")


def test_a_chosen_file_follows_the_link_and_a_dropped_one_replaces_it(browser, site, home):
    page = visit(browser, f"{home}/viewer/#id=long&chars=7..30")
    page.find_element("id", "file").send_keys(str(site / "a.tun"))
    assert texts(page, "mark") == [LONG[7:30]]
    page.execute_script(
        """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(arguments[0]), (c) => c.charCodeAt(0))], "b.tun"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));""",
        base64.b64encode((ROOT / "tests/golden/segments/v3.tun").read_bytes()).decode(),
    )
    wait_for(page, "facts.textContent.startsWith('299 documents') && error.hidden && !location.hash")


def test_the_page_lists_ids_and_stored_text_stays_text(browser, page_url):
    page = visit(browser, page_url)
    wait_for(page, "ids.children.length == 100 && facts.textContent.startsWith('154 documents')")
    page.find_element("id", "more").click()
    wait_for(page, "ids.children.length == 154 && more.hidden")
    page.find_element("id", "prefix").send_keys("<", Keys.ENTER)
    assert texts(page, "pre") == [ATTACK, ATTACK * 20]
    assert page.execute_script("return [window.attacked, document.querySelector('main img')]") == [None] * 2


def test_the_page_opens_an_address_with_its_passage_marked(browser, page_url):
    page = visit(browser, page_url)
    wait_for(page, "ids.children.length")
    page.find_element("id", "prefix").send_keys("wine #1?#chars=4..9", Keys.ENTER)
    assert texts(page, "mark") == ["A tun"]
    assert texts(page, "pre") == ["Wine", "null", WINE]
    assert texts(visit(browser, page.current_url), "mark") == ["A tun"]
    for address, marked in [
        ("long#chars=1500000..1500020", LONG[1_500_000:1_500_020]),
        ("wine #1?#bytes=12..17", "A tun"),
        (f"wine #1?#chars={len(WINE) - 6}..", "wine. "),
    ]:
        assert texts(visit(browser, f"{page_url}#{urlencode({'id': address})}"), "mark") == [marked]
    assert texts(visit(browser, f"{page_url}#id=long%23chars%3D0..1"), "pre") == ["a stored id"]
    for address, cause in [
        ("long#chars=9..2", "9..2"),
        ("z1#chars=99..100", "99..100"),
        ("y#chars=0..1", "no document"),
    ]:
        assert cause in wait_for(visit(browser, f"{page_url}#{urlencode({'id': address})}"), "error.textContent")


def test_the_page_steps_to_the_neighbours_in_stored_order(browser, page_url):
    page = visit(browser, f"{page_url}#id=long")
    for link, reached in [("next", "wine #1?"), ("previous", "long"), ("previous", ATTACK)]:
        texts(page, "pre")
        page.find_element("id", link).click()
        wait_for(page, f"title.textContent == {json.dumps(reached)} && !tools.hidden")
    assert page.execute_script("return [previous.hidden, next.hidden]") == [True, False]
