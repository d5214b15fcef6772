"""The page, in headless Chromium. $TUNSTORE names the binary; $SCREENSHOTS, if set, a folder for pictures."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

TUNSTORE = os.environ.get("TUNSTORE", Path(__file__).parents[3] / "target/debug/tunstore")
ATTACK = "<script>window.attacked = 1</script><img src=x onerror='window.attacked = 1'></pre>"
WINE = "\ufeff🍷🍷 A tun holds\r\nfour hogsheads of déjà wine. " * 40
LONG = "".join(f"{number}é " for number in range(50_000))
RECORDS = [
    {"id": ATTACK, "text": ATTACK * 20, ATTACK: ATTACK},
    {"id": "wine/a #1?", "text": WINE, "title": "Wine", "year": 1999},
    {"id": "long", "text": LONG, "turns": [{"a+b": 'say "é"\nnow'}]},
    {"id": "..", "text": "dots"},
    *({"id": f"z{number}", "text": "filler"} for number in range(150)),
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    archive = tmp_path_factory.mktemp("page") / "a.tun"
    lines = "\n".join(map(json.dumps, RECORDS))
    subprocess.run([TUNSTORE, "build", "-", "-o", archive], input=lines, text=True, check=True)
    command, token = [TUNSTORE, "serve", archive, "--listen", "127.0.0.1:0"], {"TUNSTORE_TOKEN": "secret"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=token) as server:
        yield server.stderr.readline().split()[-1] + "/"
        server.terminate()


@pytest.fixture(scope="module")
def browser(address):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    for flag in ["headless", "no-first-run", *(f"disable-{name}" for name in quiet)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(address)
        wait_for(browser, "!login.hidden")
        browser.find_element("id", "token").send_keys("secret", Keys.ENTER)
        yield browser


@pytest.fixture
def page(browser, address):
    browser.get("about:blank")
    browser.get(address)
    wait_for(browser, "ids.children.length == 100 && facts.textContent")
    return browser


def wait_for(page, condition):
    return WebDriverWait(page, 30, 0.05).until(lambda _: page.execute_script(f"return {condition}"))


def texts(page, selector):
    wait_for(page, f"document.querySelector({selector!r})")
    return page.execute_script("return [...document.querySelectorAll(arguments[0])].map(n => n.textContent)", selector)


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.save_screenshot(f"{folder}/{name}.png")


def test_facts_and_paging_with_no_outside_request(page, address):
    assert "154 documents" in texts(page, "#facts")[0]
    assert [line.split()[0] for line in texts(page, "#sections li")] == ["codes", "model", "index", "ids", "other"]
    page.find_element("id", "more").click()
    wait_for(page, "ids.children.length == 154 && more.hidden")
    fetched = page.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched
    assert all(name.startswith(address) for name in fetched)


def test_script_tags_stay_text(page):
    page.find_element("id", "prefix").send_keys("<", Keys.ENTER)
    assert texts(page, "pre") == [ATTACK, ATTACK * 20]
    assert texts(page, "#title") == [ATTACK]
    assert (
        page.execute_script("return [window.attacked, document.querySelector('main img, main script')]") == [None] * 2
    )
    photograph(page, "script")


def test_a_selection_gives_a_link_in_characters_that_opens_marked(page):
    page.find_element("id", "prefix").send_keys("wine", Keys.ENTER)
    assert texts(page, "pre") == ["Wine", "1999", WINE]
    page.execute_script(
        """const text = document.querySelector('[data-field=text] span').firstChild;
        const start = text.data.indexOf('four');
        getSelection().setBaseAndExtent(text, start + 14, text, start);"""
    )
    link, start = wait_for(page, "!link.hidden && link.href"), WINE.index("four")
    assert link.endswith(f"chars={start}..{start + 14}")
    page.get("about:blank")
    page.get(link)
    assert texts(page, "mark") == ["four hogsheads"]


def test_a_passage_deep_in_a_long_document_and_an_id_of_dots(page, address):
    page.get(f"{address}#id=long&chars=300000..300020")
    assert texts(page, "mark") == [LONG[300_000:300_020]]
    page.get(f"{address}#id=..")
    wait_for(page, "document.querySelector('pre')?.textContent == 'dots'")
    page.get(f"{address}#id=none")
    assert "none" in wait_for(page, "!error.hidden && error.textContent")


def test_the_keyboard_alone_opens_a_document_shows_codewords_and_marks(page):
    ActionChains(page).send_keys(Keys.TAB, "wine", Keys.ENTER).perform()
    wait_for(page, "document.activeElement.id == 'title'")
    ActionChains(page).send_keys(Keys.TAB, Keys.SPACE).perform()
    assert len(texts(page, "[data-field=text] .even")) > 10
    ActionChains(page).send_keys(Keys.TAB, "1", Keys.TAB, "9", Keys.ENTER).perform()
    assert "".join(texts(page, "mark")) == WINE[1:9]
    assert texts(page, "[data-field=text]") == [WINE]
    photograph(page, "codewords")


def test_a_hit_opens_its_document_at_the_marked_passage(page):
    page.find_element("id", "any-case").click()
    page.find_element("id", "q").send_keys("DÉJÀ wine", Keys.ENTER)
    wait_for(page, "found.textContent == '40 found'")
    page.find_elements("css selector", "#hits a")[1].click()
    assert texts(page, "mark") == ["déjà wine"]
    assert texts(page, "[data-field=text] span")[0] == WINE[: WINE.index("déjà", 50)]
    photograph(page, "search")


def test_hits_come_in_pages_and_stay_text(page):
    page.find_element("id", "regex").click()
    page.find_element("id", "q").send_keys("<img|filler", Keys.ENTER)
    wait_for(page, "found.textContent == '100 found so far'")
    page.find_element("id", "more-hits").click()
    wait_for(page, "found.textContent == '170 found'")
    assert page.execute_script("return [window.attacked, document.querySelector('main img')]") == [None] * 2
    page.find_element("id", "q").send_keys("(", Keys.ENTER)
    assert "unclosed group" in wait_for(page, "!error.hidden && error.textContent")


def test_a_narrow_dark_screen(page, address):
    metrics = {"width": 340, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    page.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    )
    page.get(f"{address}#id=wine%2Fa+%231%3F&chars=4..9")
    assert texts(page, "mark") == ["A tun"]
    photograph(page, "narrow-dark")
    assert page.execute_script("return document.documentElement.scrollWidth") <= 340
    assert page.execute_script("return getComputedStyle(document.documentElement).backgroundColor") == "rgb(23, 24, 26)"


def test_an_address_that_names_a_path_opens_with_that_string_marked(page):
    page.find_element("id", "prefix").send_keys("long#field=turns[0].a+b&bytes=4..8", Keys.ENTER)
    assert "".join(texts(page, "mark")) == '"é"'
    assert texts(page, "pre:has(mark)") == ['say "é"\nnow']
