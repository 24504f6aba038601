"""The manual, against the code."""

import re
from pathlib import Path

import pytest

import coriolis_ros
from coriolis_ros._cli.main import _parser
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._settings.settings import (
    CONTACT_RULES,
    JOINT_RULES,
    LINK_INERTIA,
    LOOP_RULES,
    RULES,
)
from coriolis_ros._sim.robots import SIMULATOR_RULES

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(
        rf"^( *)```{language}\n(.*?)^ *```", page.read_text(), re.MULTILINE | re.DOTALL
    )
    return [re.sub(f"^{indent}", "", text, flags=re.MULTILINE) for indent, text in found]


def valid_values(rule):
    """Bounds that only keep out absurd numbers are left to `ros2 param describe`."""
    if not rule.limits:
        return ", ".join(rule.choices)
    low, high = rule.limits
    if high < 1000:
        return f"{low:g} to {high:g}"
    return f"≥{low:g}" if low >= 0 else ""


def parameter_table(rules):
    lines = ["| Parameter | Default | Valid | Meaning |", "| --- | --- | --- | --- |"]
    for name, rule in rules.items():
        default = list(rule.default) if rule.element else rule.default
        shown = str(default).lower() if default != "" else '""'
        lines.append(f"| `{name}` | `{shown}` | {valid_values(rule)} | {rule.meaning} |")
    return "\n".join(lines)


OBSERVER_RULES = RULES | {f"joints.<name>.{name}": rule for name, rule in JOINT_RULES.items()}
OBSERVER_RULES |= {"links.<name>.inertia": LINK_INERTIA}
OBSERVER_RULES |= {f"contacts.<frame>.{name}": rule for name, rule in CONTACT_RULES.items()}
OBSERVER_RULES |= {f"loops.<name>.{name}": rule for name, rule in LOOP_RULES.items()}


FIRST = (
    *("urdf", "base", "imu_frame", "contact_frames", "wrench_frames", "locked_joints"),
    *("unobserved_joints", "payload.link", "payload.mass", "gain", "contact_threshold"),
    *("contacts.<frame>.offset", "contacts.<frame>.limit"),
)
FITTED = re.compile(
    r"gravity|effort_.*|imu_lag|base_error.*|collision_filter|links.*|joints\.(?!.*lock).*"
)


def observer_tables():
    """What most people set, what some do, and what `calibrate` writes."""
    fitted = list(filter(FITTED.fullmatch, OBSERVER_RULES))
    others = [name for name in OBSERVER_RULES if name not in (*FIRST, *fitted)]
    return [{name: OBSERVER_RULES[name] for name in names} for names in (FIRST, others, fitted)]


@pytest.mark.parametrize("rules", [*observer_tables(), SIMULATOR_RULES])
def test_the_parameter_tables(rules):
    table = parameter_table(rules)
    if f"\n\n{table}\n\n" not in (ROOT / "docs/parameters.md").read_text():
        pytest.fail(f"docs/parameters.md should hold:\n{table}")


@pytest.mark.parametrize("page", ["README.md", "docs/python-api.md"])
def test_the_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(blocks(ROOT / page, "python")), names)
    assert names["dynamics"].H[0, 0] == pytest.approx(names["model"].mass)


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python-api.md").read_text()
    classes = (
        coriolis_ros.Model,
        coriolis_ros.Dynamics,
        coriolis_ros.MomentumObserver,
        coriolis_ros.Estimator,
    )
    members = [name for each in classes for name in vars(each) if not name.startswith("_")]
    assert [name for name in (*coriolis_ros.__all__, *members) if name not in page] == []
    assert all(getattr(coriolis_ros, name) for name in coriolis_ros.__all__)


def test_the_parameter_files_and_commands_are_valid(tmp_path):
    page = ROOT / "docs/your-robot.md"
    files = blocks(page, "yaml")
    commands = re.findall("^coriolis (.*)", "".join(blocks(page, "sh")), re.MULTILINE)
    assert (len(files), len(commands)) == (6, 4)
    for text in files:
        (tmp_path / "p.yaml").write_text(text)
        settings, foreign = read_settings(tmp_path / "p.yaml")
        assert settings.urdf
        assert not foreign
    for command in commands:
        assert _parser().parse_args(command.split()).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().strip("`").replace(" ", "-") for heading in headings]


def test_the_versions_agree():
    for name in ("setup.py", "package.xml", "interfaces/package.xml"):
        assert (
            re.search(r'version(="|>)(\d+\.\d+\.\d+)', (ROOT / name).read_text())[2]
            == coriolis_ros.__version__
        )
