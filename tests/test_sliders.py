"""The what-if notebook works in a real browser, served from this machine."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

NOTEBOOK = Path(__file__).parents[1] / "notebooks/what-if.ipynb"
PATIENCE = 120  # seconds

pytestmark = [pytest.mark.long, pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")]


@pytest.fixture
def address(tmp_path):
    shutil.copy(NOTEBOOK, tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "notebook", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders | {"JUPYTER_TOKEN": token}) as server:
        try:
            for _ in range(2 * PATIENCE):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.5)
            yield f"http://127.0.0.1:{port}/notebooks/{NOTEBOOK.name}?token={token}"
        finally:
            server.terminate()


def test_moving_the_sliders_designs_again(address):
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1500})
        page.goto(address)
        expect(page.locator('.jp-Notebook-ExecutionIndicator[data-status="idle"]')).to_be_attached()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator("#jp-mainmenu-run").get_by_text("Run All Cells", exact=True).click()
        said, handles = page.locator(".jupyter-widgets pre").first, page.locator(".noUi-handle")

        def volts(text):
            expect(said).to_contain_text(text)
            return [float(each) for each in re.findall(r"([\d.]+) V", said.inner_text())[:2]]

        near, one_tone = volts("At 8 m")
        assert near > 1.2 * one_tone
        handles.first.press("ArrowRight")
        assert one_tone < volts("At 8.5 m")[0] < near
        handles.last.press("Home")
        assert len(set(volts("1.00 times"))) == 1
        expect(page.locator(".jp-OutputArea-output img")).to_have_count(1)
        if picture := os.environ.get("SHOT"):
            page.screenshot(path=picture)
        browser.close()
