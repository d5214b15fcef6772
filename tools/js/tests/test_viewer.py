"""Which archive the viewer shows and cites, from nginx, in Chromium and in Firefox."""

import shutil
from pathlib import Path
from urllib.parse import urlencode

import chromium
import firefox
import pytest
import servers
from chromium import texts, wait_for
from command import build
from selenium.webdriver import Keys

ROOT = Path(__file__).parents[3]
TURNS = [{"role": "user", "content": "Say\n" + '"é"'}, {"role": "assistant", "content": "No."}]
# The requests for an archive wait, or fail, while the test says so.
HOLD = """const real = fetch;
    window.fetch = async (...request) => {
        while (window.holds) await new Promise((resume) => setTimeout(resume, 20));
        if (window.fails) throw TypeError();
        const response = await real(...request);
        window.answers = (window.answers ?? 0) + 1;
        return response;
    };"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer") / "files"
    shutil.copytree(ROOT / "tools/js/dist/viewer", folder)
    for name in ["served", "chosen", "other"]:
        records = [{"id": "a", "text": f"{name} first", "turns": TURNS}, {"id": "b", "text": f"{name} second"}]
        build(folder / f"{name}.tun", records)
    shutil.copy(folder / "chosen.tun", folder / "renamed.tun")
    return folder


@pytest.fixture(scope="module")
def home(site):
    with servers.nginx(site.parent, "types { text/html html; text/css css; text/javascript js; }") as url:
        yield f"{url}/"


@pytest.fixture(scope="module", params=[chromium, firefox], ids=["chromium", "firefox"])
def browser(request):
    with request.param.start() as browser:
        yield browser


def visit(browser, url):
    browser.get("about:blank")
    browser.get(url)
    return browser


def choose(page, path):
    page.find_element("id", "file").send_keys(str(path))


def wait_for_text(page, text):
    wait_for(page, f"document.querySelector('[data-field=text]')?.textContent == '{text}'")


def test_a_link_to_a_turn_opens_at_that_turn(browser, home):
    page = visit(browser, f"{home}?url=served.tun#{urlencode({'id': 'a#field=turns[0].content&chars=4..7'})}")
    assert texts(page, ".turn mark") == ['"é"']


def test_back_and_forward_show_the_archive_that_the_address_names(browser, site, home):
    page = visit(browser, f"{home}?url=served.tun#id=a")
    wait_for_text(page, "served first")
    page.find_element("id", "prefix").send_keys("b", Keys.ENTER)
    wait_for_text(page, "served second")
    choose(page, site / "chosen.tun")
    wait_for(page, "location.search.includes('chosen.tun') && !prefix.value && ids.children.length == 2")
    page.find_element("link text", "a").click()
    wait_for_text(page, "chosen first")
    for steps, text in [(-2, "served second"), (-1, "served first"), (3, "chosen first")]:
        page.execute_script(f"history.go({steps})")
        wait_for_text(page, text)


def test_a_url_that_answers_late_does_not_replace_a_file_that_was_chosen_meanwhile(browser, site, home):
    page = visit(browser, home)
    page.execute_script(f"{HOLD} window.holds = true;")
    page.find_element("id", "url").send_keys("served.tun", Keys.ENTER)
    wait_for(page, "!loading.hidden && facts.textContent.startsWith('Opening')")
    choose(page, site / "chosen.tun")
    wait_for(page, "ids.children.length == 2")
    page.execute_script("window.holds = false")
    wait_for(page, "window.answers")
    page.execute_async_script("setTimeout(arguments[0], 300)")
    page.find_element("link text", "b").click()
    wait_for_text(page, "chosen second")
    assert "url=" not in page.current_url


def test_a_link_from_a_file_names_it_and_is_followed_only_in_that_content(browser, site, home):
    page = visit(browser, f"{home}#id=a&chars=0..6")
    choose(page, site / "chosen.tun")
    assert texts(page, "mark") == ["chosen"]
    link = wait_for(page, "link.href")
    assert "the file chosen.tun" in wait_for(visit(browser, link), "facts.textContent")
    choose(page, site / "other.tun")
    assert "was not followed" in wait_for(page, "error.textContent")
    assert page.execute_script("return [location.hash, fields.textContent]") == ["", ""]
    page.back()
    wait_for(page, "facts.textContent.includes('the file chosen.tun')")
    choose(page, site / "renamed.tun")
    assert texts(page, "mark") == ["chosen"]


def test_a_url_that_fails_can_be_tried_again_and_one_without_its_scheme_gets_a_hint(browser, home):
    page = visit(browser, home)
    page.execute_script(f"{HOLD} window.fails = true;")
    page.find_element("id", "url").send_keys("served.tun", Keys.ENTER)
    assert "cannot be reached" in wait_for(page, "error.textContent")
    page.execute_script("window.fails = false")
    page.find_element("id", "retry").click()
    wait_for(page, "ids.children.length == 2 && error.hidden")
    for typed, hint in [
        ("localhost:8000/a.tun", "http://localhost:8000/a.tun"),
        ("a.example/b.tun", "https://a.example/b.tun"),
    ]:
        assert hint in wait_for(visit(browser, f"{home}?url={typed}"), "error.textContent")
