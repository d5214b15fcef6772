"""Takes the README's picture of the server's page. It needs selenium, Chromium and chromedriver.

usage: screenshot.py docs/page.png
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import TUNSTORE, tunstore
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

ROOT = Path(__file__).parents[3]


def photograph(url: str, picture: str) -> None:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ["headless", "no-sandbox", "window-size=1200,900", "disable-background-networking"]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(f"{url}/#id=run2&field=messages[1].content&chars=12..32")
        WebDriverWait(browser, 30).until(lambda _: browser.find_elements("css selector", "mark"))
        browser.find_element("id", "q").send_keys("order 23\n")
        WebDriverWait(browser, 30).until(lambda _: browser.find_elements("css selector", "#hits a"))
        browser.execute_script("scrollTo(0, 0)")
        browser.save_screenshot(picture)


def main(picture: str, folder: Path) -> None:
    archive = folder / "chats.tun"
    tunstore("build", ROOT / "examples/chats.jsonl", "-o", archive)
    command = [TUNSTORE, "serve", str(archive), "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            photograph(server.stderr.readline().split()[-1] if server.stderr else "", picture)
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        main(sys.argv[1], Path(work))
