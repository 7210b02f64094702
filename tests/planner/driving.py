"""Helpers that start the planner in a separate process and operate its page in Chromium."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def planner(*words, **how):
    """Start the planner and yield its process, with the address that it printed as `url`."""
    command = [sys.executable, "-m", "coverage_engine", "planner", "--no-browser", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **how) as process:
        try:
            process.url = process.stdout.readline().strip()
            yield process
        finally:
            process.terminate()


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )


class Driver:
    """The planner's page in a laptop-sized window.

    `trouble` collects the page's errors, and any request to an address other than the planner's.
    """

    def __init__(self, chromium, url):
        self.page = page = chromium.new_context(viewport={"width": 1366, "height": 768}).new_page()
        self.trouble, own = [], url.partition("/?")[0]
        page.set_default_timeout(120_000)  # the first map may have to compile the kernels
        page.on("pageerror", lambda error: self.trouble.append(error))
        page.on("console", lambda said: said.type != "error" or self.trouble.append(said.text))
        page.on(
            "request",
            lambda e: e.url.startswith((own, f"blob:{own}", "data:")) or self.trouble.append(e.url),
        )
        page.goto(url)
        page.wait_for_selector("body[data-ready]")

    def area(self):
        """Wait for the full-quality map of the current form, and return its service area in km²."""
        self.page.wait_for_selector("body[data-quality=full]")
        return float(self.page.get_attribute("#found", "data-area-km2"))

    def set(self, **values):
        for name, value in values.items():
            field = self.page.locator(f"#{name}")
            field.evaluate("each => each.closest('details')?.setAttribute('open', '')")
            if field.evaluate("each => each.tagName") == "SELECT":
                field.select_option(str(value))
            else:
                field.clear()
                field.press_sequentially(str(value))
                field.press("Enter")

    def site(self):
        box = self.page.locator(".site").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def saved(self, name, folder):
        self.page.select_option("#format", name)
        with self.page.expect_download() as coming:
            self.page.click("#save")
        coming.value.save_as(folder / name)
        return folder / name
