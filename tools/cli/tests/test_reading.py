"""Reading, citing and moving about in the server's page, in Chromium and in Firefox."""

import json
import os
from urllib.parse import parse_qs, urlencode, urlsplit

import chromium
import firefox
import pytest
import servers
from chromium import texts, wait_for
from command import build, run, serve
from selenium.webdriver import ActionChains, Keys

ATTACK = "<img src=x onerror='window.attacked = 1'>"
LONG = "".join(f"{number}é " for number in range(50_000))
ARABIC = "مرحبا Panthers بالعالم"
TURNS = [
    {"role": "user", "content": f'🍷 Line one\nline "two" {ATTACK}'},
    {"role": "assistant", "content": None, "tool_calls": [{"function": {"name": "weigh", "arguments": "a tun"}}]},
    {"role": "tool", "content": "It weighs a tonne."},
    {"role": "assistant", "content": [{"type": "text", "text": "Heavy."}, {"type": "tool_use", "name": "lift"}]},
    *({"role": "user", "content": f"Turn {number}", "usage": {"a.b": f"deep {number}"}} for number in range(4, 260)),
]
MANY = {f"field{number}": f"value {number}" for number in range(12)}
SPEECH = "Fourscore and seven years ago " * 5 + "Abraham Lincoln" + " spoke of liberty at Gettysburg" * 5
RECORDS = [
    {"id": "chat", **MANY, "text": TURNS, "meta": {"n": 12345678901234567890, "inner": {ATTACK: [1, None]}}},
    {"id": "speech", "text": SPEECH, "title": "The Address", "url": "https://example.org/address", "year": 1863},
    {"id": "long", "text": LONG},
    {"id": ARABIC, "text": f"{ARABIC}\nAn English line", "title": ARABIC},
    {"id": "twice", "text": "abraham lincoln, in small letters", "meta": {"k": "inside"}, "meta.k": "beside"},
    *({"id": f"z{number:03}", "text": "filler", "year": number} for number in range(150)),
]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build(tmp_path_factory.mktemp("reading") / "a.tun", RECORDS, "--text-field", "text", "--fast")


@pytest.fixture(scope="module")
def url(archive):
    with serve(archive) as url:
        yield f"{url}/"


@pytest.fixture(scope="module", params=[chromium, firefox], ids=["chromium", "firefox"])
def browser(request):
    with request.param.start() as browser:
        yield browser


@pytest.fixture
def visit(browser, url):
    def visit(at=url, width=1280, **place):
        browser.set_window_size(width, 800)
        browser.get("about:blank")
        browser.get(f"{at}#{urlencode(place)}" if place else at)
        settle(browser)
        return browser

    return visit


def settle(page):
    wait_for(page, "loading.hidden && (facts.textContent || error.textContent)")


def script(page, expression):
    return page.execute_script(f"const $ = (selector) => document.querySelector(selector); return {expression}")


def block(field):
    return f"[...document.querySelectorAll('pre')].find((pre) => pre.dataset.field == {json.dumps(field)})"


def select(page, start, end):
    """Each end is a field and a place in its first text node, in UTF-16."""
    ends = ", ".join(f"{block(field)}.firstChild.firstChild, {offset}" for field, offset in (start, end))
    page.execute_async_script(
        f"document.addEventListener('selectionchange', () => arguments[0]()); getSelection().setBaseAndExtent({ends})"
    )


def place_of(link):
    return {key: value for key, [value] in parse_qs(urlsplit(link).fragment).items()}


def is_on_screen(page, selector):
    return script(
        page,
        f"""((box) => box.top >= ($('#tools').getBoundingClientRect().bottom) - 1 && box.bottom <= innerHeight)
        ($({selector!r}).getClientRects()[0])""",
    )


def press(page, *keys):
    ActionChains(page).send_keys(*keys).perform()


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.save_screenshot(f"{folder}/{page.name}-{name}.png")


def test_a_conversation_is_shown_as_turns_above_the_other_fields(visit):
    page = visit(id="chat")
    assert texts(page, "section h3 bdi")[:2] == ["text", "field0"]
    assert texts(page, ".turn h4 bdi")[:4] == ["user", "assistant", "tool", "assistant"]
    assert texts(page, ".turn > pre")[:2] == [TURNS[0]["content"], "Heavy."]
    folded = texts(page, ".turn > details:not([open], .rest) > summary")
    assert folded == ["calls weigh", "result: It weighs a tonne.", "calls lift"]
    assert script(page, f"{block('meta.n')}.textContent") == "12345678901234567890"
    page.find_element("xpath", "//summary[starts-with(., 'inner')]").click()
    wait_for(page, f"fields.textContent.includes({json.dumps(ATTACK + ' [2]')})")
    assert script(page, "[window.attacked, $('main img')]") == [None, None]
    photograph(visit(id="chat"), "turns")


def test_a_selection_in_a_turn_links_by_its_path_and_opens_there(visit, archive):
    page = visit(id="chat")
    select(page, ("text[0].content", 8), ("text[0].content", 16))
    place = place_of(script(page, "link.href"))
    assert place == {"id": "chat", "field": "text[0].content", "chars": "7..15"}
    assert run("get", archive, "chat#field={field}&chars={chars}".format(**place)).stdout == "one\nline"
    for field, chars, marked in [
        (place["field"], place["chars"], "one\nline"),
        ("text[150].content", "0..4", "Turn"),
        ("text[1].tool_calls[0].function.arguments", "2..5", "tun"),
        ('text[-1].usage["a.b"]', "5..8", "259"),
    ]:
        page = visit(id="chat", field=field, chars=chars)
        assert texts(page, ".turn mark") == texts(page, "mark") == [marked]
        assert is_on_screen(page, "mark")
    assert is_on_screen(visit(id="chat#field=text[99]"), ".turn.here")
    # These count in stored JSON, which no turn shows.
    assert texts(visit(id="chat", chars="3..7"), "section > pre mark") == ["role"]
    assert texts(visit(id="chat#field=text[2]&chars=2..6"), "section > pre mark") == ["role"]


def test_a_path_that_a_stored_field_hides_is_spelled_otherwise(visit):
    for field, text in [('meta["k"]', "inside"), ("meta.k", "beside")]:
        page = visit(id="twice")
        select(page, (field, 0), (field, 6))
        assert texts(visit(**place_of(script(page, "link.href"))), "mark") == [text]


def test_each_paragraph_takes_its_direction_from_its_text(visit):
    def left_of(node, word):
        return f"""((node, range) => {{ const at = node.data.indexOf('{word}');
            range.setStart(node, at); range.setEnd(node, at + 1); return range.getBoundingClientRect().left; }})
            ({node}, new Range())"""

    page = visit(id=ARABIC)
    page.find_element("id", "field").send_keys("title")
    page.find_element("id", "q").send_keys("مرحبا", Keys.ENTER)
    texts(page, "#hits a")
    text = f"{block('text')}.firstChild.firstChild"
    for node in [text, "$('#title').firstChild", "$('#hits b').firstChild", "$('#hits a > [dir]').lastChild"]:
        assert script(page, f"{left_of(node, 'بالعالم')} < {left_of(node, 'Panthers')}"), node
    assert script(page, f"{left_of(text, 'An')} < {left_of(text, 'Panthers')} - 200")
    page.find_element("id", "prefix").send_keys(ARABIC[:2])
    wait_for(page, "ids.children.length == 1")
    assert script(page, "getComputedStyle($('#ids a')).direction") == "rtl"
    photograph(page, "arabic")


def find(page, pattern, field=None, where=""):
    for name, value in [("q", pattern), ("where", where), ("field", field)]:
        if value is not None:
            page.execute_script("document.getElementById(arguments[0]).value = arguments[1]", name, value)
    page.find_element("id", "q").send_keys(Keys.ENTER)
    settle(page)
    return script(page, "[...document.querySelectorAll('#hits b')].map((b) => b.textContent)")


def test_a_search_ignores_case_unless_it_has_a_capital_and_says_where_it_looked(visit):
    page = visit()
    assert find(page, "abraham lincoln") == ["The Address", "twice"]
    assert texts(page, "#field [value^=meta]")[:2] == ["meta (inside its JSON)", "meta (as stored)"]
    assert texts(page, "#searched") == ["in text only, in any case"]
    assert texts(page, "#hits strong") == ["Abraham Lincoln", "abraham lincoln"]
    words = texts(page, "#hits a > [dir]")[0].split()
    assert words[0] == words[-1] == "…"
    assert set(words[1:-1]) <= set(SPEECH.split())
    photograph(page, "hits")
    assert find(page, "Abraham") == ["The Address"]
    assert find(page, "address") == []
    assert find(page, "address", "url") == ["The Address"]
    page.find_element("id", "regex").click()
    assert find(page, r"abraham\Wlincoln", "text") == ["The Address", "twice"]

    assert find(page, '"two"', "text[]") == ["chat"]
    page.find_element("css selector", "#hits a").click()
    assert texts(page, ".turn mark") == ['"two"']


def test_conditions_hold_for_the_hits_and_for_the_ids(visit):
    page = visit()
    assert find(page, "filler", "text", "year>=148 and year < 1000") == ["z148", "z149"]
    assert find(page, "", where="year>149") == []
    assert texts(page, "#ids a") == ["speech"]
    assert texts(page, "#order") == ["Sorted by id, where year>149"]
    find(page, "", where="yaer>1")
    assert 'nearest name is "year"' in script(page, "error.textContent")


def test_the_boxes_mark_the_field_that_was_selected_in(visit):
    page = visit(id="speech")
    select(page, ("url", 8), ("url", 15))
    page.find_element("css selector", "#range button").click()
    assert texts(page, "mark") == texts(page, "[data-field=url] mark") == ["example"]
    assert place_of(page.current_url)["field"] == place_of(script(page, "link.href"))["field"] == "url"


def test_a_selection_may_overshoot_but_one_across_two_texts_has_no_link(visit):
    page = visit(id="speech")
    select(page, ("url", 5), ("title", len("The Address")))
    assert place_of(script(page, "link.href")) == {"id": "speech", "field": "url", "chars": "0..5"}
    select(page, ("title", 4), ("url", 0))
    assert place_of(script(page, "link.href")) == {"id": "speech", "field": "title", "chars": "4..11"}
    for key, start, end in [("speech", "title", "url"), ("chat", "text[4].content", "text[5].content")]:
        page = visit(id=key, field=start, chars="0..0")
        select(page, (start, 0), (start, 2))
        select(page, (start, 2), (end, 3))
        assert script(page, "[link.hidden, link.href, from.value]") == [True, "", ""]
        assert "spans 2 texts" in script(page, "hint.textContent")


@pytest.mark.parametrize("width", [1280, 1000, 760, 500])
def test_the_text_does_not_move_when_the_link_appears(visit, width):
    page = visit(id="chat", width=width)
    top = script(page, "fields.getBoundingClientRect().top")
    select(page, ("text[3].content[0].text", 0), ("text[3].content[0].text", 5))
    assert script(page, "[link.hidden, fields.getBoundingClientRect().top]") == [False, top]
    assert script(page, "document.documentElement.scrollWidth <= innerWidth")


def test_a_wrong_token_is_said_to_be_and_a_right_one_may_have_any_letter(visit, archive):
    with serve(archive, TUNSTORE_TOKEN="Fässer\u2019") as url:
        page = visit(url)
        assert "needs a token" in script(page, "error.textContent")
        for token in ["wrong", "curly\u2019"]:
            page.find_element("id", "token").send_keys(token, Keys.ENTER)
            wait_for(page, "error.textContent.includes('refused that token') && !login.hidden")
        page.refresh()
        wait_for(page, "!login.hidden")
        page.find_element("id", "token").send_keys("Fässer\u2019", Keys.ENTER)
        wait_for(page, "login.hidden && ids.children.length && error.hidden")


def test_a_failed_fetch_is_not_taken_for_a_missing_passage_and_can_be_tried_again(visit, archive):
    page = visit()
    find(page, "Abraham", "text")
    page.execute_script(
        """const real = fetch;
        window.fetch = (url, ...rest) =>
            window.fails && url.includes('chars=') ? Promise.reject(TypeError()) : real(url, ...rest);
        window.fails = true;"""
    )
    page.find_element("css selector", "#hits a").click()
    assert "does not answer" in wait_for(page, "error.textContent")
    page.execute_script("window.fails = false")
    page.find_element("css selector", "#hits a").click()
    assert texts(page, "mark") == ["Abraham"]

    listen = ["--listen", f"127.0.0.1:{servers.free_port()}"]
    with serve(archive, *listen) as url:
        page = visit(url, id="speech")
    page.find_element("id", "next").click()
    assert "`tunstore serve` is still running" in wait_for(page, "error.textContent")
    assert script(page, "fields.textContent") == ""
    with serve(archive, *listen):
        page.find_element("id", "retry").click()
        wait_for(page, "error.hidden && fields.textContent.includes('0é 1é')")


def test_a_reversed_range_leaves_the_document_and_its_boxes_and_the_error_is_on_screen(visit):
    page = visit(width=500, id="long", chars="9..2")
    assert script(page, "[from.value, to.value, tools.hidden, link.hidden]") == ["9", "2", False, True]
    page.execute_script("scrollTo(0, 9000)")
    assert "ends before it starts" in script(page, "error.textContent")
    assert is_on_screen(page, "#error")
    photograph(page, "narrow")
    page.find_element("id", "to").send_keys("0", Keys.ENTER)
    wait_for(page, "error.hidden && document.querySelector('mark')")
    assert "past the end" in script(visit(id="speech", chars="900000..900001"), "error.textContent")


def test_back_and_a_reload_keep_the_position_and_the_folds(visit):
    page = visit(id="chat")
    page.find_element("xpath", "//summary[. = 'calls weigh']").click()
    # A fold is filled after the click. If that came after the scrolling, the browser would move the position with it.
    wait_for(page, "document.querySelector('details[open]').children.length > 1")
    page.execute_script("scrollTo(0, 3000)")
    for leave, come_back in [(page.find_element("id", "next").click, page.back), (lambda: None, page.refresh)]:
        leave()
        wait_for(page, "loading.hidden && (title.textContent == 'speech' || history.state?.top < -2000)")
        come_back()
        wait_for(page, "title.textContent == 'chat' && Math.abs(scrollY - 3000) < 3")
        assert texts(page, "details[open] > summary") == ["calls weigh"]


def test_the_boxes_do_not_outlive_their_record_and_a_pasted_id_may_have_a_space(visit):
    page = visit(id="speech", chars="3..9")
    assert "stored order" in script(page, "steps.textContent")
    page.find_element("id", "next").click()
    wait_for(page, "title.textContent == 'long' && !from.value && !to.value && link.hidden")
    for typed, reached in [("z007 ", "z007"), (" speech#chars=0..4 ", "speech")]:
        page.find_element("id", "prefix").clear()
        page.find_element("id", "prefix").send_keys(typed, Keys.ENTER)
        wait_for(page, f"title.textContent == '{reached}' && error.hidden")


def test_a_long_passage_is_marked_whole_from_its_start_and_reading_on_has_a_way_back(visit):
    for start, end in [(5000, 15_000), (97_000, 103_000), (50, 250_000)]:
        page = visit(id="long", chars=f"{start}..{end}")
        assert texts(page, "mark") == [LONG[start:end]]
        assert is_on_screen(page, "mark")
    page = visit(id="long")
    for words, first in [("Read on", 98_000), ("Read on", 196_000), ("Read what comes before", 98_000)]:
        page.execute_script("arguments[0].click()", page.find_element("link text", words))
        wait_for(page, f"{block('text')}.dataset.first == {first}")
        assert texts(page, "pre") == [LONG[first : first + 100_000]]
        assert is_on_screen(page, ".here")


def test_each_list_is_one_stop_and_the_focus_stays_where_it_is(visit):
    page = visit()
    focused = "document.activeElement.id || document.activeElement.textContent"
    press(page, Keys.TAB, Keys.TAB, Keys.ARROW_DOWN, Keys.ARROW_DOWN, Keys.ARROW_UP, Keys.ENTER)
    wait_for(page, "title.textContent == 'long'")
    assert script(page, focused) == "long"
    press(page, Keys.END, Keys.TAB, Keys.ENTER)
    wait_for(page, f"({focused}) == 'z096'")
    press(page, Keys.TAB)
    assert script(page, focused) == "q"

    page = visit(id="z000", width=500)
    page.find_element("id", "next").send_keys(Keys.ENTER)
    for number in [1, 2]:
        wait_for(page, f"title.textContent == 'z00{number}'")
        press(page, Keys.ENTER)
    find(page, "filler", "text")
    assert script(page, "document.querySelectorAll('#hits [tabindex=\"0\"]').length") == 1
    assert min(script(page, "['#ids a', '#hits a', '#next'].map((row) => $(row).offsetHeight)")) >= 44
