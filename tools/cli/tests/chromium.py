"""Headless Chromium, which can reach only loopback."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait


def start():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    for flag in ["headless", "no-first-run", *(f"disable-{name}" for name in quiet)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def wait_for(page, condition):
    return WebDriverWait(page, 30, 0.05).until(lambda _: page.execute_script(f"return {condition}"))


def texts(page, selector):
    wait_for(page, f"document.querySelector({selector!r})")
    return page.execute_script("return [...document.querySelectorAll(arguments[0])].map(n => n.textContent)", selector)
