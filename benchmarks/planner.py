"""Measure the planner's response to dragging a site, and its memory over 500 changes."""

import json
import statistics
import time

import psutil

from benchmarks.timing import yardstick
from tests.planner import driving

WATCH = """() => {
  window.drops = [];
  let since = null;
  addEventListener("mouseup", () => (since = performance.now()), true);
  new MutationObserver(() => {
    if (since === null || document.body.dataset.quality !== "full") return;
    const start = since;
    since = null;
    requestAnimationFrame(() => setTimeout(() => drops.push(performance.now() - start)));
  }).observe(document.body, { attributes: true });
}"""


def pictures(page):
    return int(page.get_attribute("body", "data-pictures"))


def main(folder):
    if not driving.CHROMIUM:
        return
    with driving.planner() as process, driving.browser() as chromium:
        driver = driving.Driver(chromium, process.url)
        page, rates = driver.page, []
        driver.set(radius_km=300, emrp_kw=100, lat=38, lon=23.7)
        driver.area()
        page.evaluate(WATCH)
        for turn in range(8):
            (x, y), before, start = driver.site(), pictures(page), time.perf_counter()
            page.mouse.move(x, y)
            page.mouse.down()
            while (taken := time.perf_counter() - start) < 1.5:
                page.mouse.move(x + (-1) ** turn * 40 * taken, y + 4 * taken)
                time.sleep(0.016)
            rates.append((pictures(page) - before) / taken)
            page.mouse.up()
            driver.area()
            time.sleep(0.2)
        drop_s = statistics.median(page.evaluate("drops")) / 1000
        print(f"From a drop to the full picture: {drop_s / yardstick():.2f} Y (target 0.3)")
        print(f"Pictures a second while dragging: {statistics.median(rates):.1f} (target 5)")
        for change in range(501):
            form = {"lat": 37 + change / 250, "lon": 23.7, "frequency_khz": 531 + 2 * change}
            asked = {"form": form | {"criterion": "am", "radius_km": 300}, "draft": change % 5 > 0}
            page.request.post(
                process.url.replace("/?", "/api/live?"), data=json.dumps(asked)
            ).dispose()
            if change % 100 == 0:
                size = psutil.Process(process.pid).memory_info().rss
                print(f"  the server after {change} changes: {size / 1e6:.0f} MB")
