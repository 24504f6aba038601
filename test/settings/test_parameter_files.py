"""Parameter files, which must stay readable in every later release."""

from dataclasses import replace
from pathlib import Path

import pytest

from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._settings.rules import SettingsError
from coriolis_ros._settings.settings import JointSettings, Settings
from coriolis_ros._settings.writing import settings_text

# Never edit this file: it stands for those that users have stored.
VERSION_1 = Path(__file__).parents[1] / "format_version_1.yaml"


def read(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    return read_settings(tmp_path / "p.yaml")


def test_format_version_1_opens_whole_and_is_written_back(tmp_path):
    settings, foreign = read_settings(VERSION_1)
    assert not foreign
    assert settings == Settings(
        urdf="/robots/my arm.urdf",
        locked_joints=("y",),
        base="imu",
        gain=250.0,
        contact_frames=("tool",),
        wrench_frames=("tool",),
        joints={
            "arm.1": JointSettings(-2.5, 0.1, 0.2, 0.3, bias=-1e-05, threshold=1.5),
            "y": JointSettings(locked_position=0.02),
        },
        links={"tool": (0.5, 0.0, 0.0, 0.03, 0.001, 0.0, 0.0, 0.002, 1e-07, 0.002)},
    )
    assert read(tmp_path, settings_text(settings, "a comment"))[0] == replace(
        settings, format_version=2
    )


@pytest.mark.parametrize(
    "text",
    [
        "/**:\n  ros__parameters: {gain: 1e3}",
        "coriolis_observer:\n  ros__parameters: {gain: 1000, contact_frames: []}",
        "dog:\n  coriolis_observer:\n    ros__parameters: {gain: 1000., use_sim_time: true}",
        "/**: {ros__parameters: {gain: 5}}\n/coriolis_observer: {ros__parameters: {gain: 1000}}",
        "/coriolis_observer: {ros__parameters: {gain: 1000}}\n/other: {ros__parameters: {gain: 1}}",
        "renamed:\n  ros__parameters: {gain: 1000, contact_frames: ['']}",
    ],
)
def test_the_forms_that_ros_reads(text, tmp_path):
    assert read(tmp_path, text)[0] == Settings(gain=1000.0)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ("gian: 5", "Did you mean 'gain'"),
        ("contact_frame: [a]", "Did you mean 'contact_frames'"),
        ("gain: -5", "from 0.001"),
        ("gain: .nan", "from 0.001"),
        ("gain: true", "a number"),
        ("gain: '1,5'", "a number"),
        ("gain: 1, gain: 2", "line 1 repeats 'gain'"),
        ("base: floating", "fixed, imu, odometry"),
        ("contact_frames: foot", "Give a list"),
        ("joints: {a: {colomb: 1}}", "Did you mean 'coulomb'"),
        ("joints: {a: {effort_scale: 0}}", "ignore the effort"),
        ("links: {a: {inertia: [1.0]}}", "Give 10"),
        ("format_version: 3", "Upgrade"),
        ("gain: [", "not a valid parameter file"),
    ],
)
def test_mistakes_are_named(inside, message, tmp_path):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, f"coriolis_observer: {{ros__parameters: {{{inside}}}}}")


def test_a_file_without_the_ros_heading_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="ros__parameters"):
        read(tmp_path, "gain: 5")


@pytest.mark.parametrize(
    "name",
    [
        *("update_rate", "robot_description_semantic", "robot_description_kinematics.arm.solver"),
        *("map_frame", "gains.p", "imu_frame_id", "joints", "joints.a.p_gain", "gian"),
    ],
)
def test_a_shared_section_may_hold_anything(name, tmp_path):
    settings, (note,) = read(tmp_path, f"/**: {{ros__parameters: {{{name}: 5}}}}")
    assert settings == Settings()
    assert name in note
    assert "ignored" in note
    assert name != "gian" or "Did you mean 'gain'" in note


def sections(**gains):
    return "".join(
        f"{name}: {{ros__parameters: {{gain: {gain}}}}}\n" for name, gain in gains.items()
    )


def test_another_nodes_gain_is_never_taken(tmp_path):
    assert read(tmp_path, sections(**{"/**": 5, "/other/*": 7}))[0].gain == 5
    for form in ("**", "coriolis_observer"):
        with pytest.raises(SettingsError, match=r"/left/.*/right/.*--node"):
            read(tmp_path, sections(**{f"/left/{form}": 5, f"/right/{form}": 7}))
        assert read_settings(tmp_path / "p.yaml", "left")[0].gain == 5
        assert read_settings(tmp_path / "p.yaml", "/right/coriolis_observer")[0].gain == 7
        with pytest.raises(SettingsError, match="no section for /middle"):
            read_settings(tmp_path / "p.yaml", "middle")


def test_what_ros_would_refuse_is_read_with_a_warning(tmp_path):
    text = "/**: {ros__parameters: {gravity: [0, 0, -9.81], locked_joints: [x, y, z]}}"
    settings, notes = read(tmp_path, text)
    assert settings == Settings(locked_joints=("x", "y", "z"))
    assert "decimal point" in notes[0]
    assert "in quotes" in notes[1]


def test_the_default_gain_of_a_legged_robot_follows_the_version(tmp_path):
    text = "/**: {ros__parameters: {base: imu, contact_frames: [a]%s}}"
    versions = "", ", format_version: 1", ", format_version: 2"
    assert [read(tmp_path, text % each)[0].gain for each in versions] == [100, 100, 300]


def test_deep_nesting_is_refused_at_once(tmp_path):
    with pytest.raises(SettingsError, match=r"p\.yaml.*limit of 50"):
        read(tmp_path, "/**:\n  ros__parameters:\n    x: " + "[" * 2000 + "]" * 2000)


SHARED_FILE = """# Our robot.
/**:
  ros__parameters:
    use_sim_time: false  # never
    gain: 50.0  # by trial
    joints.elbow.bias: 0.5
controller_manager:  # not ours
  ros__parameters:
    update_rate: 1000
    names: ['y', "on"]
"""


def test_writing_keeps_other_nodes_and_comments(tmp_path):
    joints = {"elbow": JointSettings(coulomb=1e-7), "épaule": JointSettings(bias=2.0)}
    settings = Settings(2, gain=20.0, locked_joints=("y",), joints=joints)
    text = settings_text(settings, "second", settings_text(settings, "first", SHARED_FILE))
    assert read(tmp_path, text)[0] == settings
    assert ("first" in text, "second" in text, "épaule:" in text) == (False, True, True)
    assert "# by trial" in text
    lost = [line for line in SHARED_FILE.splitlines() if line not in text.splitlines()]
    assert [line.split(":")[0].strip() for line in lost] == ["gain", "joints.elbow.bias"]


def test_writing_for_one_observer_leaves_the_other(tmp_path):
    before = sections(**{"/left/coriolis_observer": 5, "/right/coriolis_observer": 7})
    (tmp_path / "p.yaml").write_text(settings_text(Settings(gain=9.0), "", before, "right"))
    assert [read_settings(tmp_path / "p.yaml", side)[0].gain for side in ("left", "right")] == [
        5,
        9,
    ]
