"""The run folder and its report, also for runs that went wrong."""

import copy
import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from dpmtl.loop import ClosedLoop, simulate
from dpmtl.runs.folder import summary_text, write_run_folder
from dpmtl.runs.record import RunRecord
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.problem import Settings
from dpmtl_core.errors import InputError
from dpmtl_core.messages import Phase
from dpmtl_core.scenario_file import load_scenario, parse_scenario

AWKWARD = r"</script><img src=x onerror=alert`1`> $\bad{$ &amp; 倉"
SOURCE = f"""\
version: 1
step: 1
period: 4
warmup: 1
workspace: {{x: [-2, 8], y: [-3, 3]}}
regions:
  '{AWKWARD}': {{center: [5, 0], size: [3, 3]}}
defaults: {{max_accel: 3, start_sigma: 0.1, privacy: {{epsilon: 1, delta: 1e-5, adjacency: 0.1}}}}
agents: {{r1: , r2: {{start: [0, 2]}}}}
spec: F[0,8] in(r1, {AWKWARD}) & G r2.y >= 0
guarantee: {{probability: 0.9}}
""".replace("\n", "\r\n").encode("utf-16")
FILES = {"paths.png", "public.jsonl", "report.html", "scenario.yaml", "summary.json", "trace.csv"}


@pytest.fixture(scope="module")
def finished():
    return simulate(parse_scenario(SOURCE, "$<b>^$.yaml"), seed=1, time_limit=60)


@pytest.fixture
def record(finished):
    return copy.deepcopy(finished)


def written(record, folder, extra=None):
    summary = write_run_folder(record, folder, extra)
    assert {path.name for path in folder.iterdir()} >= FILES
    assert json.loads((folder / "summary.json").read_bytes(), parse_constant=pytest.fail) == summary
    return summary, " ".join(summary_text(summary).split())


def test_a_finished_run(record, tmp_path):
    extra = {"count": np.int64(2), "gap": np.float32("nan"), "ok": np.True_, "far": (np.inf,)}
    summary, text = written(record, tmp_path, extra)
    assert summary["format_version"] == 1
    assert summary["satisfied"] and summary["guarantee_holds"] and summary["certified"] == 0.9
    assert [summary[key] for key in extra] == [2, None, True, [1e308]]
    assert summary["cost"] == pytest.approx(
        sum(abs(p.inputs).sum() for p in record.driven.values())
    )
    assert [solve["step"] for solve in summary["solves"]] == [0, 4]
    assert "SATISFIED" in text and "NOT PRIVATE" in text
    assert (tmp_path / "scenario.yaml").read_bytes() == SOURCE
    assert imread(tmp_path / "paths.png").std() > 0.01


def test_how_well_the_cloud_could_locate_a_robot(record, tmp_path):
    truth = record.trace()["r1"].at(np.arange(9.0))
    for step, state in enumerate(truth):
        off = state + np.array([3, 4, 9, 9]) * (step == 0)
        record.reports["r1", step] = replace(record.reports["r1", step], output=off)
    figures = written(record, tmp_path)[0]["agents"]["r1"]
    assert figures["start_error"]["reports"] == pytest.approx(5)
    assert figures["rms_error"]["reports"] == pytest.approx(5 / 3)
    assert figures["start_error"]["start"] == pytest.approx(np.hypot(*truth[0, :2]))


def test_a_run_that_never_started(record, tmp_path):
    empty = RunRecord(record.scenario, "mujoco", interruption="Ctrl-C")
    summary, text = written(empty, tmp_path)
    assert (summary["satisfied"], summary["robustness"], summary["cost"]) == (False, None, None)
    assert "INTERRUPTED" in text and "Ctrl-C" in text


@pytest.mark.parametrize("rows", [1, 70])
def test_a_run_that_was_interrupted(record, tmp_path, rows):
    record.history = [status for status in record.history if not status.phase.is_over]
    record.truth["r1"] = record.truth["r1"][:rows]
    summary, text = written(record, tmp_path)
    assert not (summary["satisfied"] or summary["guarantee_holds"] or summary["robustness"])
    assert "does not cover this run" in text


def test_a_stopped_run_is_not_satisfied_even_if_its_paths_are(record, tmp_path):
    stop = {"phase": Phase.STOPPED, "guarantee_holds": False, "detail": "r2 fell silent"}
    record.history[-1] = replace(record.status, **stop)
    summary, text = written(record, tmp_path)
    assert summary["robustness"] > 0 and not summary["satisfied"]
    assert "STOPPED" in text and "r2 fell silent" in text and "Certified" not in text


def test_an_earlier_run_is_replaced_and_nothing_else(record, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    written(RunRecord(record.scenario, "linear"), tmp_path)
    assert written(record, tmp_path)[0]["satisfied"]
    assert {path.name for path in tmp_path.iterdir()} == FILES | {"notes.txt"}


@pytest.mark.parametrize("name", sorted(FILES))
def test_a_users_own_file_is_never_replaced(record, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"would replace {name}"):
        write_run_folder(record, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]
    with pytest.raises(InputError, match="cannot write the run folder"):
        write_run_folder(record, tmp_path / name / "below")


WATCH = """<script>const errors = []; onerror = (message) => errors.push(message);
addEventListener("securitypolicyviolation", (event) => errors.push(event.blockedURI));</script>"""
OPERATE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const seen = (selector) => all(selector).filter((one) => one.getBoundingClientRect().width).length;
const look = () => ({
  clock: all("#clock")[0].textContent,
  marks: [".report", ".estimate"].map(seen),
  tubes: seen(".tube"),
  across: all(".robot").map((robot) => {
    const [disc, floor] = [robot, all(".workspace")[0]].map((one) => one.getBoundingClientRect());
    return (disc.x + disc.width / 2 - floor.x) / floor.width;
  }),
  inputs: all("#inputs polyline")[0].getAttribute("points"),
});
const looks = { end: look() };
all("#time")[0].value = 3;
all("#time")[0].dispatchEvent(new Event("input"));
looks.slid = look();
looks.guesses = all("#cloud-map .name").map((one) => one.textContent);
all("#layers [value=reports], #robots :last-child").forEach((one) => one.click());
all("[data-time]")[0]?.click();
looks.pressed = look();
const labels = all("#map text, h1, #verdict p, code").map((one) => one.textContent);
const found = { ...looks, errors, labels, injected: all("img, h1 b").length };
document.body.textContent = JSON.stringify(found);
</script>"""


def operate(folder, script=OPERATE):
    """What a real browser shows as the report's controls are used."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium (apt install chromium)")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|<link|url\((?!#)", page)
    probe = folder / "probe.html"
    page = page.replace("<body>", f"<body>{WATCH}").replace("</body>", f"{script}</body>")
    probe.write_text(page, encoding="utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    # Chromium's sandbox refuses to start as root, and in most containers.
    options = ["--headless", "--no-sandbox", f"--user-data-dir={folder / 'profile'}", *offline]
    options += ["--virtual-time-budget=5000"] * ("iframe" in script)  # lets the frame load
    command = [browser, *options, "--dump-dom", probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    return json.loads(html.unescape(shown.split("<body>")[1].split("</body>")[0]))


def test_the_report_of_a_violated_run_in_a_browser(record, tmp_path):
    late = record.start_time + 5.95
    record.truth["r2"] = [(t, x, -1 if t > late else y, *v) for t, x, y, *v in record.truth["r2"]]
    summary = written(record, tmp_path)[0]
    failed = summary["conjuncts"][1]["time"]  # on the way from the last row above 0
    assert not summary["satisfied"] and 5.9 < failed <= 6
    shown = operate(tmp_path)
    assert (shown["errors"], shown["injected"]) == ([], 0)
    failure = f"Failed at t = {failed:g} s, by 1: G r2.y >= 0"
    assert {AWKWARD, "$<b>^$", failure} <= set(shown["labels"])
    for moment, time in (("end", 8), ("slid", 3), ("pressed", failed)):
        true_x = record.trace()["r1"].at(np.array([time]))[0, 0]
        assert shown[moment]["clock"] == f"t = {time:.1f} s, step {int(time)}"
        assert shown[moment]["across"][0] == pytest.approx((true_x + 2) / 10, abs=0.005)
    due = [sum(step <= 3 for _, step in kept) for kept in (record.reports, record.estimates)]
    assert shown["slid"]["marks"] == due and min(due) > 0
    assert shown["end"]["tubes"] > 0
    assert shown["pressed"]["marks"][0] == 0
    assert shown["pressed"]["inputs"] != shown["end"]["inputs"]


ON_A_PHONE = """<script>
const boxes = (css) => [...document.querySelectorAll(css)].map((e) => e.getBoundingClientRect());
const share = (mark, whole) => (mark.x + mark.width / 2 - whole.x) / whole.width;
const phone = document.createElement("iframe"); // a headless window cannot be as narrow
phone.style = "width: 360px; border: 0";
if (window === top) {
  phone.src = location.href;
  onmessage = ({ data }) => (document.body.textContent = JSON.stringify(data));
  document.body.append(phone);
} else {
  onload = () => parent.postMessage({
    errors,
    width: innerWidth,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    letters: Math.min(...boxes("#map > text, #inputs text").map((one) => one.height)),
    slider: boxes("#track .hold").map((one) => share(one, boxes("#time")[0])),
    chart: boxes("#inputs .hold").map((one) => share(one, boxes("#inputs .shade")[0])),
    words: document.querySelector("#deviation .hold").textContent,
  }, "*");
}
</script>"""


@pytest.mark.slow
def test_the_report_fits_a_phone_and_marks_the_holds(record, tmp_path):
    holds = [{"time": time, "seconds": 3.0, "cause": AWKWARD} for time in (2.0, 6.0)]
    written(record, tmp_path, {"holds": holds})
    page = tmp_path / "report.html"
    framed = page.read_text(encoding="utf-8").replace("default-src 'none';", "")
    page.write_text(framed, encoding="utf-8")
    shown = operate(tmp_path, ON_A_PHONE)
    assert (shown["errors"], shown["width"], shown["overflow"]) == ([], 360, 0)
    assert shown["letters"] >= 11 and AWKWARD in shown["words"]
    assert shown["slider"] == pytest.approx([0.25, 0.75], abs=0.03)
    assert shown["chart"] == pytest.approx([0.25, 0.75], abs=0.01)


def test_the_report_of_a_run_that_never_started_in_a_browser(record, tmp_path):
    written(RunRecord(record.scenario, "mujoco"), tmp_path)
    shown = operate(tmp_path)
    assert shown["errors"] == []
    assert shown["end"]["across"] == pytest.approx([0.2, 0.2], abs=0.005)


@pytest.mark.slow
def test_the_report_of_a_run_with_secrets_in_a_browser(tmp_path):
    quick = Options(*[Settings(60, quick=True)] * 2)
    loop = ClosedLoop(load_scenario("secret_docks"), 1, quick, secrets={"courier": "clinic"})
    written(loop.run(), tmp_path)
    shown = operate(tmp_path)
    assert shown["errors"] == [] and "courier (clinic)" in shown["labels"]
    assert shown["guesses"] == ["post?", "legal?", "clinic?", "cleaner"]
