"""Test that functions, commands, plans and the planner give the same results."""

import json

import pandas as pd
import pytest
import tomli_w

import coverage_engine as ce
from coverage_engine.cli.main import main
from coverage_engine.planner import form, studies
from coverage_engine.planner.workspace import STARTUP_LIST_KEY, Workspace
from coverage_engine.planning.rules.protection import RULES
from tests.drawn_stations import BANDS, COVERED, KINDS, NAME, draw

CONDUCTIVITY_MS_M = 6
GRID = {"radius_km": 140, "resolution_km": 2}


@pytest.fixture(autouse=True)
def small_planner_maps(monkeypatch):
    monkeypatch.setattr(studies, "_PIXELS_PER_RADIUS", GRID["radius_km"] // GRID["resolution_km"])
    monkeypatch.setattr(studies, "_result_cache", {})


def command_line(name, drawn, **settings):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
    return [name, "--stations", drawn.path, "--station", NAME, *flags]


def command(name, drawn, folder, **settings):
    output = folder / f"{name}.json"
    assert main([*command_line(name, drawn, **settings), "-o", str(output)]) == 0
    return json.loads(output.read_text("utf-8-sig"))


def saved_plan(drawn, folder, criterion, rules=None):
    plan = {
        "format_version": 1,
        "stations": drawn.path,
        "output": "out",
        "times": [drawn.time],
        "grid": GRID,
        "ground": {"conductivity": CONDUCTIVITY_MS_M},
        "service": {"criterion": criterion},
        "outputs": {"station_maps": [], "regional_maps": False, "report": False, "workbook": False},
    }
    if rules:
        plan["interference"] = {"rules": rules}
    (folder / "plan.toml").write_text(tomli_w.dumps(plan), "utf-8")
    return folder / "plan.toml"


def plan_row(drawn, folder, criterion, rules=None):
    """Run a plan and return the summary row of the station under study."""
    assert not ce.run_plan(saved_plan(drawn, folder, criterion, rules)).failures
    summary = pd.read_csv(folder / "out" / "summary.csv")
    is_on_air = summary.get("period", pd.Series("all", summary.index)).isin(["all", drawn.time])
    (row,) = summary[(summary["name"] == NAME) & is_on_air].to_dict("records")
    return row


def planner_form(drawn, **settings):
    """Return a planner workspace with the list, and the form for the station under study."""
    desk = Workspace({"conductivity": CONDUCTIVITY_MS_M}, drawn.stations, "list.toml")
    (fields,) = form.station_field_values([drawn.subject])
    del fields["period"]
    choice = {"list": STARTUP_LIST_KEY, "listed": drawn.stations.index(drawn.subject)}
    return desk, fields | choice | {"conductivity": str(CONDUCTIVITY_MS_M)} | settings


def as_a_run_stores(total):
    """Return `total` with a tolerance for runs, which round their maps to steps of 1/128 dB."""
    return pytest.approx(total, rel=2e-3, abs=1)


def test_the_generated_lists_cover_every_built_in_rule_set():
    assert set(BANDS) == set(RULES.built_in())


@pytest.mark.parametrize(("kind", "rules"), COVERED)
def test_all_interfaces_give_the_same_area_population_and_verdict(kind, rules, tmp_path):
    drawn = draw(tmp_path, kind, rules)
    criterion = BANDS[rules].criterion
    study = {"criterion": criterion, "rules": rules, "time": drawn.time}
    settings = study | {"conductivity": CONDUCTIVITY_MS_M}

    mapped = ce.interference_map(drawn.subject, drawn.others, **GRID, **settings)
    assert mapped.area_km2 > 0
    from_command = command("interference", drawn, tmp_path, **GRID, **settings)
    from_plan = plan_row(drawn, tmp_path, criterion, rules)
    desk, filled = planner_form(drawn, **study, radius_km=GRID["radius_km"])
    from_planner = studies.get_or_run_study(desk, filled)[1]
    for total in ("area_km2", "population"):
        expected = mapped.attrs[total]
        assert from_command[total] == pytest.approx(expected, rel=1e-5)
        assert from_planner.attrs[total] == pytest.approx(expected, rel=1e-5)
        assert from_plan[f"{drawn.time}_{total}"] == as_a_run_stores(expected)

    judged = ce.station_impact(drawn.subject, drawn.others, **settings)
    from_command = command("impact", drawn, tmp_path, **settings)
    assert from_command["verdict"] == judged.verdict
    assert studies.handle_impact(desk, {"form": filled})["verdict"] == judged.verdict


@pytest.mark.parametrize("rules", [rules for rules in BANDS if ("drm", rules) not in COVERED])
def test_all_interfaces_refuse_drm_under_rules_without_a_drm_protection_ratio(
    rules, tmp_path, capsys
):
    drawn = draw(tmp_path, "drm", rules)
    study = {"criterion": BANDS[rules].criterion, "rules": rules, "time": drawn.time}
    reason = f"the rules {rules} have no ratio for drm-a2"
    with pytest.raises(ce.InputError, match=reason):
        ce.interference_map(drawn.subject, drawn.others, **GRID, **study)
    assert main(command_line("interference", drawn, **GRID, **study)) == 2
    assert reason in capsys.readouterr().err
    with pytest.raises(ce.InputError, match=reason):
        studies.get_or_run_study(*planner_form(drawn, **study))
    run = ce.run_plan(saved_plan(drawn, tmp_path, study["criterion"], rules))
    assert reason in str(run.failures)


@pytest.mark.parametrize("criterion", ["fcc", "am"])
@pytest.mark.parametrize("kind", KINDS)
def test_service_and_report_agree_with_each_other_and_with_a_plan(kind, criterion, tmp_path):
    drawn = draw(tmp_path, kind, "fcc")._replace(time="day")
    settings = GRID | {"criterion": criterion, "conductivity": CONDUCTIVITY_MS_M}
    served = ce.service_area(drawn.subject, **settings)
    reported = ce.station_report(drawn.subject, [], **settings)
    from_command = command("service", drawn, tmp_path, **settings)
    from_plan = plan_row(drawn, tmp_path, criterion)
    for total in ("area_km2", "population"):
        expected = served.attrs[total]
        assert expected > 0
        assert reported.attrs[f"day_{total}"] == pytest.approx(expected, rel=1e-5)
        assert from_command[total] == pytest.approx(expected, rel=1e-5)
        assert from_plan[total] == as_a_run_stores(expected)
