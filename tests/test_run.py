"""`lifemark run`."""

import json
import os
import pty
import subprocess

import openpyxl
import pytest
from click.testing import CliRunner

from lifemark.cli import main
from lifemark.valuations.kinds import KINDS
from tests.blocks import CURVE, TERM_LIFE
from tests.servers import LIFEMARK, environment
from tests.support import EXAMPLES, changed, example

POINTS = "Gender;issue_age;term_years;face_amount;annual_premium\nM;40;20;500000;900,5\nF;50;10;100000;400\n"
TABLE = "age,q\n" + "".join(f"{age},{age / 9000}\n" for age in range(30, 70))
YIELDS = "Date,1 Yr,10 Yr\n12/31/2025,3.5,4.2\n12/30/2025,3.4,4.1\n"


def run(*arguments, **options):
    return CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False, **options)


def block(points, table):
    return TERM_LIFE | {"model_points": points, "mortality": {"tables": {"male": table, "female": table}}}


def test_files_give_what_their_uploads_give_and_the_api_reads_none(api, tmp_path):
    (tmp_path / "in force").mkdir()
    files = {
        "in force/points.csv": POINTS,
        "table.csv": TABLE,
        "yields.csv": YIELDS,
        "in force/block.json": json.dumps(
            block({"file": "points.csv", "columns": "Gender:sex"}, {"file": "../table.csv"})
        ),
        "request.json": json.dumps(
            {"block": {"file": "in force/block.json"}, "curve": {"file": "yields.csv", "date": "2025-12-30"}}
        ),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = run("durations", tmp_path / "request.json", "--json", "--report", tmp_path / "report.html")

    assert done.exit_code == 0, done.stderr

    def stored(*arguments, **options):
        return {"id": api.upload(*arguments, **options)["id"]}

    by_id = {
        "block": block(stored("model-points", POINTS, columns="Gender:sex"), stored("mortality-tables", TABLE)),
        "curve": stored("curves", YIELDS, date="2025-12-30"),
    }
    assert json.loads(done.stdout)["result"] == api.result("durations", by_id)
    assert "points.csv" in (tmp_path / "report.html").read_text()
    refused = api.http.post("/v1/valuations/durations", json=by_id | {"curve": {"file": str(tmp_path / "yields.csv")}})
    assert (refused.status_code, refused.json()["errors"][0]["pointer"]) == (422, "/curve/file")
    assert api.http.post("/v1/blocks", content=files["in force/block.json"]).status_code == 422


def test_the_summary_and_the_workbook(tmp_path):
    done = run("mvl", "-", "--xlsx", tmp_path / "mvl.xlsx", input=json.dumps(example("mvl")))
    assert (done.exit_code, done.stderr) == (0, "")
    assert ["MVL1", "-80.00"] in [line.split() for line in done.stdout.splitlines()]  # Dutta Gupta
    assert openpyxl.load_workbook(tmp_path / "mvl.xlsx")["bridge"]["B4"].value == pytest.approx(-80, abs=0.01)
    assert all(kind in run("--help").stdout.replace("-\n  ", "-") for kind in KINDS)


def test_a_terminal_gets_a_progress_bar_and_the_result_is_the_services(api):
    terminal, stderr = pty.openpty()
    command = [*LIFEMARK, "run", "tranches", EXAMPLES / "tranches.json", "--json"]
    printed = subprocess.check_output(command, stderr=stderr, env=environment(), timeout=120)
    os.close(stderr)
    assert b"100%" in os.read(terminal, 10_000)
    os.close(terminal)
    assert json.loads(printed)["result"] == api.result("tranches", example("tranches"))


LOW = {"file": "low.csv"}
DURATIONS = {"block": TERM_LIFE, "curve": CURVE}


@pytest.mark.parametrize(
    ("arguments", "document", "cause"),
    [
        (["mlv", "request.json"], {}, "only mvl, durations"),
        (["mvl", "absent.json"], {}, "absent.json: No such file"),
        (["mvl", "."], {}, "Is a directory"),
        (["mvl", "bad.csv"], {}, "not JSON"),
        (["mvl", "request.json"], changed(example("mvl"), {"/cost_of_capital": 7}), "/cost_of_capital"),
        (["mvl", "request.json", "--report", "absent/report.html"], example("mvl"), "Cannot write"),
        (["mvl", "request.json", "--xlsx", "request.json"], example("mvl"), "is an input"),
        (["mvl", "request.json", "--xlsx", "out", "--report", "out"], example("mvl"), "the other output"),
        (["durations", "request.json", "--xlsx", "low.csv"], DURATIONS | {"curve": LOW | {"unit": "percent"}}, "input"),
        (["durations", "request.json"], DURATIONS | {"curve": LOW}, '`"unit": "percent"`'),
        (["oas", "request.json"], changed(KINDS["oas"].example, {"/target/equity": 1e9}), "can be reached"),
        (["durations", "request.json"], DURATIONS | {"curve": {"id": "curve_1"}}, "name a file"),
        (["durations", "request.json"], DURATIONS | {"curve": {"file": "absent.csv"}}, "/curve/file: absent.csv"),
        (["durations", "request.json"], DURATIONS | {"curve": {"file": 1}}, "/curve/file"),
        (["durations", "request.json"], DURATIONS | {"curve": {"file": "bad.csv", "day": 1}}, "/curve/day"),
        (["durations", "request.json"], DURATIONS | {"curve": {"file": "bad.csv"}}, "bad.csv: row 3, column rate"),
    ],
)
def test_a_mistake_gets_one_line(arguments, document, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "request.json").write_text(json.dumps(document))
    (tmp_path / "bad.csv").write_text("tenor,rate\n1,3%\n2,high\n")
    (tmp_path / "low.csv").write_text("tenor,zero rate\n1,-0.13\n10,0.02\n30,0.2\n")
    done = run(*arguments)
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert cause in done.stderr
