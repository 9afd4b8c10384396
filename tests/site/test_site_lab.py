"""The lab in Chromium, with the real Pyodide. Local copies answer for its public address."""

import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from book._ext.lab import PYODIDE, runtime_address

# npm's Pyodide has no NumPy, and PyPI has none for it of the version that Pyodide publishes.
NUMPY, PYTHON, PLATFORM = "2.6.0rc1", "3.14", "pyemscripten_2026_0_wasm32"
PATIENCE = 300_000  # milliseconds
SMALL = "limit, D, generations, runs = 5, 3, 20, 1\ndef objective(x):\n    return x @ x"
MOVE = "pg = 1\ndef move(x, i, j, beta, alpha, s, rng):\n    "
DRAWINGS = "paths => paths.map(path => path.getAttribute('d'))"


@pytest.fixture(scope="session")
def runtime(root):
    """Pyodide from npm, with NumPy from pip in its list of packages. They are fetched once."""
    folder = root / "_build" / f"pyodide-{PYODIDE}-numpy-{NUMPY}"
    if folder.exists():
        return folder
    npm, partial = shutil.which("npm"), root / "_build" / "pyodide-download"
    assert npm, "the lab's tests need npm, to fetch Pyodide"
    partial.mkdir(exist_ok=True)
    subprocess.run([npm, "pack", "--silent", f"pyodide@{PYODIDE}"], cwd=partial, check=True)
    with tarfile.open(partial / f"pyodide-{PYODIDE}.tgz") as archive:
        archive.extractall(partial, filter="data")
    package = partial / "package"
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    target = ["--platform", PLATFORM, "--python-version", PYTHON]
    subprocess.run([*pip, *target, f"numpy=={NUMPY}"], cwd=package, check=True)
    [wheel] = package.glob(f"numpy-{NUMPY}-*.whl")
    lock = json.loads((package / "pyodide-lock.json").read_text("utf-8"))
    digest = hashlib.sha256(wheel.read_bytes()).hexdigest()
    lock["packages"]["numpy"] |= {"version": NUMPY, "file_name": wheel.name, "sha256": digest}
    (package / "pyodide-lock.json").write_text(json.dumps(lock), "utf-8")
    package.rename(folder)
    shutil.rmtree(partial)
    return folder


class Lab:
    """The page, and what a reader does with it."""

    def __init__(self, browser, address, runtime, url=None, width=1280, **settings):
        self.runtime, self.fetched, self.missing, self.faults = runtime, [], None, []
        # A request that escaped `answer` would go to our own server, which refuses to pass it on.
        proxy = {"server": f"http://{urlsplit(address).netloc}", "bypass": "127.0.0.1"}
        size = {"width": width, "height": 800}
        settings = {"reduced_motion": "reduce", **settings}
        self.context = browser.new_context(viewport=size, proxy=proxy, **settings)
        self.context.route(lambda url: not url.startswith((address, "file:", "blob:")), self.answer)
        self.page = page = self.context.new_page()
        page.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        page.goto(url or f"{address}book/lab.html")
        box = page.locator("#icfa-lab")
        self.move, self.objective = (box.locator("textarea").nth(n) for n in range(2))
        self.start = box.get_by_role("combobox").first
        self.button, self.stop = (box.get_by_role("button", name=n) for n in ("Run", "Stop"))
        self.status, self.error = box.locator("[role=status]"), box.locator("[role=alert]")
        self.printed, self.curves = box.locator(".printed"), box.locator("#play-lab-curves")

    def answer(self, route):
        name = route.request.url.removeprefix(runtime_address())
        self.fetched.append(name)
        if name not in {path.name for path in self.runtime.iterdir()}:
            self.faults.append(f"outside request: {route.request.url}")
            route.abort()
        elif self.missing and self.missing in name:
            route.abort()
        else:
            kind = {"mjs": "text/javascript", "wasm": "application/wasm"}.get(name.split(".")[-1])
            headers = {"Access-Control-Allow-Origin": "*"}
            route.fulfill(path=self.runtime / name, content_type=kind, headers=headers)

    def run(self, move=None, objective=SMALL):
        if move is not None:
            self.move.fill(move)
        self.objective.fill(objective)
        self.button.click()
        self.wait()

    def wait(self):
        expect(self.button).to_be_enabled(timeout=PATIENCE)

    def lines(self):
        """Yours, ICFA's and CFA's, on the diagonal and then off it."""
        return self.curves.locator(".plot path").evaluate_all(DRAWINGS)

    def close(self):
        self.context.close()
        assert self.faults == []


@pytest.fixture
def open_lab(browser, address, runtime):
    labs = []

    def opened(**settings):
        labs.append(Lab(browser, address, runtime, **settings))
        return labs[-1]

    yield opened
    for lab in labs:
        lab.close()


@pytest.fixture(scope="module")
def lab(browser, address, runtime):
    """One page for several tests, since Python takes seconds to start."""
    lab = Lab(browser, address, runtime)
    yield lab
    lab.close()


def test_the_browser_finds_the_books_main_result(lab):
    lab.page.get_by_role("combobox").last.select_option("sec-lab-sphere")
    sphere = lab.objective.input_value()
    assert "400, 3" in sphere
    lab.run(objective=sphere.replace("400, 3", "400, 1"))
    expect(lab.status).to_have_text("Done.")
    on, off = (
        {name: float(error) for name, error in map(str.split, note.splitlines())}
        for note in lab.curves.locator(".readout").all_text_contents()
    )
    assert max(on["ICFA"], on["CFA"], off["CFA"]) < 1e-20 and off["ICFA"] > 1
    assert (on["Yours"], off["Yours"]) == (on["ICFA"], off["ICFA"])


def test_the_figures_show_the_readers_move(lab):
    lab.run(MOVE + "return np.array([2.5, -4, 0])[: len(s)]")
    lab.page.locator("#play-lab-swarms").get_by_role("slider").press("End")
    swarm = lab.page.locator("#play-lab-swarms path.glow").first.get_attribute("d")
    assert swarm.count("M750.0 900.0") >= 15  # in thousandths of the box, from its top left
    yours, icfa, cfa = lab.lines()[:3]
    assert len({yours, icfa, cfa}) == 3
    expect(lab.page.locator(".stale")).to_have_count(0)


@pytest.mark.parametrize(
    ("move", "objective", "message"),
    [
        (
            MOVE + "return x[i] + gamma",
            SMALL,
            "Line 3 of the move:\n    return x[i] + gamma\nNameError",
        ),
        (
            MOVE + "return x[i]",
            SMALL + " +",
            "Line 3 of the objective:\n    return x @ x +\nSyntax",
        ),
        (MOVE + "raise SystemExit('<b>bye</b>')", SMALL, "SystemExit: <b>bye</b>"),
    ],
)
def test_an_error_shows_its_line(lab, move, objective, message):
    lab.run(move, objective)
    assert message in lab.error.text_content()
    expect(lab.page.locator("#icfa-lab mark")).to_have_text("3")
    expect(lab.page.locator(".stale")).to_have_count(2)


def test_what_is_printed_is_text_and_not_endless(lab):
    markup = "<img src=x onerror=alert(1)> β $x$"
    lab.run(MOVE + f"print({markup!r})\n    return x[j] + s * (rng.random(len(s)) - 0.5) / 9")
    text = lab.printed.text_content()
    assert text.startswith(f"{markup}\n{markup}\n") and text.endswith("not shown.")
    assert len(text) < 5100 and lab.printed.locator("*").count() == 0
    lab.run("print('no new line', end='')\n" + MOVE + "return x[j]")
    expect(lab.printed).to_have_text("no new line")


def test_stop_ends_an_endless_loop_and_run_works_again(lab):
    lab.move.fill(MOVE + "print('looping')\n    while True: pass")
    lab.objective.fill(SMALL)
    lab.button.click()
    expect(lab.printed).to_contain_text("looping", timeout=PATIENCE)
    [worker] = lab.page.workers
    with worker.expect_event("close", timeout=PATIENCE):
        lab.stop.click()
    expect(lab.status).to_have_text("Stopped.")
    lab.run(MOVE + "return x[j]")
    expect(lab.status).to_have_text("Done.")


def test_it_runs_from_a_file_by_keyboard_on_a_phone(open_lab, site):
    lab = open_lab(url=(site / "book/lab.html").as_uri(), width=390)
    keys, before = lab.page.keyboard, lab.lines()
    lab.start.focus()
    keys.press("ArrowDown")
    for _ in range(5):  # past Reset, the move, the second menu and its Reset
        keys.press("Tab")
    keys.press("ControlOrMeta+a")
    keys.type(SMALL.replace("    ", ""))  # Enter indents
    expect(lab.objective).to_have_value(SMALL)
    keys.press("Tab")
    assert lab.fetched == []
    keys.press("Enter")
    expect(lab.stop).to_be_focused()
    lab.wait()
    expect(lab.status).to_have_text("Done.")
    expect(lab.button).to_be_focused()
    yours, icfa, cfa = lab.lines()[:3]
    assert yours == cfa != icfa and lab.lines() != before  # Eq. 1 throughout is CFA
    assert lab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_edits_survive_a_reload_and_another_start_and_do_not_run(open_lab):
    lab = open_lab()
    lab.start.select_option("sec-lab-own-noise")
    original = lab.move.input_value()
    lab.move.fill("print('</textarea>')")
    lab.objective.fill(SMALL)
    lab.start.select_option("sec-lab-firefly")
    lab.page.reload()
    expect(lab.start).to_have_value("sec-lab-firefly")
    expect(lab.objective).to_have_value(SMALL)
    lab.page.locator("article a[href='#sec-lab-own-noise']:visible").click()
    expect(lab.move).to_have_value("print('</textarea>')")
    lab.page.get_by_role("button", name="Reset the move").click()
    expect(lab.move).to_have_value(original)
    lab.page.keyboard.press("ControlOrMeta+z")
    expect(lab.move).to_have_value("print('</textarea>')")
    assert lab.fetched == [] and lab.page.workers == []


@pytest.mark.parametrize(
    ("chapter", "start"),
    [
        ("01_firefly_equation", "sec-lab-firefly"),
        ("03_equation_6", "sec-lab-no-difference"),
        ("10_off_the_diagonal", "sec-lab-own-noise"),
    ],
)
def test_a_chapter_leads_to_its_starting_point(visit, chapter, start):
    page = visit(f"notebooks/{chapter}")
    page.locator("article a[href*='lab.html#']").first.click()
    page.wait_for_url("**/lab.html#*")
    expect(page.get_by_role("combobox").first).to_have_value(start)
    expect(page.locator("textarea").first).to_be_in_viewport()


def test_it_says_when_any_part_of_the_runtime_cannot_be_had(open_lab):
    lab = open_lab()
    expect(lab.page.locator(".notice")).to_contain_text(urlsplit(runtime_address()).netloc)
    for lab.missing in ("pyodide.mjs", "asm.wasm", "stdlib", "numpy"):
        lab.run()
        expect(lab.error).to_contain_text(f"could not be loaded from {runtime_address()}")
    lab.missing = None
    lab.run()
    expect(lab.status).to_have_text("Done.")


def test_the_page_offers_and_runs_the_packages_own_file(visit, root):
    page, source = visit("book/lab"), (root / "icfa/pure.py").read_text("utf-8")
    with page.expect_download() as saved:
        page.locator("article a.download").first.click()
    assert saved.value.suggested_filename == "pure.py"
    assert saved.value.path().read_text("utf-8") == source
    assert (
        json.loads(page.locator(".form > script").text_content())["files"]["icfa/pure.py"] == source
    )


def test_without_javascript_there_are_stills_and_the_code(visit):
    lab = visit("book/lab", java_script_enabled=False).locator("#icfa-lab")
    expect(lab.locator("img:visible")).to_have_count(2)
    expect(lab.locator("pre:visible")).to_have_count(6)
    expect(lab.get_by_role("button")).to_have_count(0)
