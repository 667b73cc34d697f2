import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.shared import DAY


def test_demo_solves_verifies_and_reports(command):
    outcome = command("demo", "--json")
    assert outcome.exit_code == 0
    answer = outcome.json
    assert (answer["status"], answer["battery_packs"], answer["pv_arrays"]) == ("robust", 21, 16)
    assert answer["cost"] == pytest.approx(3550061.84, rel=1e-6)
    assert (answer["monte_carlo"]["samples"], answer["monte_carlo"]["feasible_share"]) == (
        100_000,
        1,
    )
    assert answer.items() <= json.loads(Path("firmgrid-demo/result.json").read_text()).items()
    assert Path("firmgrid-demo/report.html").exists()


def test_a_result_verifies_after_its_data_has_gone(command):
    shutil.copytree(DAY.parent, "site")
    assert "21 packs" in command("solve", "site/day.toml").stdout
    shutil.rmtree("site")
    outcome = command("verify", "day-result", "--samples", 500, "--json")
    assert (outcome.exit_code, outcome.json["robust"], outcome.json["samples"]) == (0, True, 500)


def test_one_kw_more_at_a_binding_step_fails(command):
    command("solve", DAY, "--out", "out")
    table = pd.read_csv("out/schedule.csv")
    step = table.grid_high_kw[table.discharge_kw > 1].idxmax()
    table.loc[step, "discharge_kw"] -= 1
    table.to_csv("out/schedule.csv", index=False)
    outcome = command("verify", "out", "--samples", 100, "--json")
    assert (outcome.exit_code, outcome.json["robust"]) == (1, False)
    assert outcome.json["worst_violation"] == pytest.approx(1)
    assert outcome.json["tightest"]["time"] == table.timestamp[step]


def test_exit_statuses_of_infeasible_and_unproven(command):
    outcome = command("solve", DAY, "--set", "battery.soc_initial=0.2")
    assert outcome.exit_code == 3
    assert "--set grid.limit_fraction=" in outcome.stdout
    assert command("verify", "day-result").exit_code == 2
    assert command("solve", DAY, "--time-limit", 1e-9).exit_code == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "battery.soc_intial=0.5"], "Did you mean soc_initial?"),
        (["--set", "load.file=gone.csv"], "gone.csv"),
        (["--set", "battery.charge_efficiency.low=2"], "battery.charge_efficiency.low"),
        (["--set", "battery.charge_efficiency=95"], "0.95"),
        (["--set", "tariff.sell=nan"], "tariff.sell"),
        (["--set", "nonsense"], "key.path=value"),
        (["--method", "mlip"], "Did you mean milp?"),
        (["--method", "nlp", "--set", "policy=feedback"], "open loop"),
        (["--time-limit", "0"], "--time-limit"),
        (["--samples", "5"], "--method scenario"),
        (["--out", "."], "inside this folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(command, arguments, message):
    outcome = command("solve", DAY, *arguments, "--json")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert message in outcome.json["error"]
    assert outcome.stderr.count("\n") == 1
    assert not list(Path().iterdir())


def test_a_wrong_flag_still_gives_a_json_document(command):
    outcome = command("solve", DAY, "--time-limit", "soon", "--json")
    assert outcome.exit_code == 2
    assert "--time-limit" in outcome.json["error"]


def test_a_closed_pipe_leaves_the_exit_status_alone(command):
    command("solve", DAY, "--out", "out")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [sys.executable, "-u", "-m", "firmgrid", "verify", "out", "--samples", "0"]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_result_written_over_a_schedule_leaves_none_of_its_files(command):
    command("solve", DAY, "--out", "out")
    for name in ("schedule.json", "rule.json", "mine.txt"):
        Path("out", name).touch()
    command("solve", DAY, "--out", "out")
    assert {path.name for path in Path("out").glob("*.json")} == {"result.json"}
    assert Path("out/mine.txt").exists()


def test_time_left_after_the_last_whole_step_is_named(command):
    outcome = command("solve", DAY, "--set", "time.step_minutes=300", "--json")
    assert any("ends at 2016-05-01 20:00" in note for note in outcome.json["notes"])


def test_an_absurd_edit_is_a_violation_in_valid_json(command):
    command("solve", DAY, "--out", "out")
    pd.read_csv("out/schedule.csv").assign(charge_kw=1e40).to_csv("out/schedule.csv", index=False)
    outcome = command("verify", "out", "--samples", 0, "--json")
    assert (outcome.exit_code, outcome.json["robust"]) == (1, False)


def test_verify_names_a_folder_of_another_kind(command):
    Path("backtest.json").touch()
    assert "holds a backtest" in command("verify", ".").stderr


def test_a_link_to_itself_is_refused_as_a_folder(command):
    Path("loop").symlink_to("loop")
    assert command("solve", DAY, "--out", "loop").exit_code == 2


def test_a_name_cannot_drive_the_terminal(command):
    outcome = command("solve", DAY, "--set", r'name="[red]\u001b[2J=cmd()"')
    assert outcome.stdout.startswith(r"[red]\x1b[2J=cmd(): robust")


def test_help_imports_nothing_heavy():
    code = "import sys, firmgrid.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
