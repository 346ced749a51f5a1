"""Frame times of report.html while it is zoomed, for Z_8 beside T, in headless Chromium.

python benchmarks/report.py
"""

import shutil
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import layoutc

# One turn of the wheel in each frame, in and out, as a hand would.
FRAME_TIMES = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const times = [];
    let last = await frame();
    for (let count = 0; count < 240; count++) {
        const deltaY = count % 80 < 40 ? -20 : 20;
        const turn = new WheelEvent("wheel", { deltaY, clientX: 400, clientY: 400, cancelable: true });
        document.getElementById("stage").dispatchEvent(turn);
        const now = await frame();
        times.push(now - last);
        last = now;
    }
    return times;
}"""  # noqa: E501


def main():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1400, "height": 860}, offline=True)
        means = []
        for gate in ("T", "Z_8"):
            layoutc.write(layoutc.compile(gate), folder)
            page.goto((Path(folder) / "report.html").as_uri())
            times = page.evaluate(FRAME_TIMES)
            means.append(statistics.mean(times))
            print(f"{gate:4} mean frame {means[-1]:.1f} ms, slowest {max(times):.0f} ms")
        print(f"Z_8 takes {means[1] / means[0]:.2f} × the frame time of T")


if __name__ == "__main__":
    main()
