"""Parameter files, which must stay readable in every later release."""

from pathlib import Path

import pytest

from coriolis_ros._settings.parameter_file import read_settings, settings_text
from coriolis_ros._settings.settings import JointSettings, Settings, SettingsError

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
            "arm.1": JointSettings(-2.5, 0.1, 0.2, 0.3, -1e-05, 1.5),
            "y": JointSettings(locked_position=0.02),
        },
        links={"tool": (0.5, 0.0, 0.0, 0.03, 0.001, 0.0, 0.0, 0.002, 1e-07, 0.002)},
    )
    assert read(tmp_path, settings_text(settings, "a comment"))[0] == settings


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
    assert read(tmp_path, text) == (Settings(gain=1000.0), [])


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
        ("format_version: 2", "Upgrade"),
        ("gain: [", "not a valid parameter file"),
    ],
)
def test_mistakes_are_named(inside, message, tmp_path):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, f"/**: {{ros__parameters: {{{inside}}}}}")


def test_a_file_without_the_ros_heading_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="ros__parameters"):
        read(tmp_path, "gain: 5")


def test_other_nodes_parameters_are_passed_over(tmp_path):
    assert read(tmp_path, "/**: {ros__parameters: {update_rate: 5}}") == (
        Settings(),
        ["update_rate"],
    )
