"""A humanoid with five joints a leg, under its maker's policy. `make evaluate` has more robots."""

from policies import SEEN, UNSEEN, judged, pushes_found, starter_and_fitted, walk


def test_h1_from_the_starter_and_calibrated(hardware_logs, tmp_path, capsys):
    robot = hardware_logs / "policies" / "h1"
    files = starter_and_fitted(robot, walk(robot, SEEN[:3], True, 2), tmp_path)
    assert "never on its feet" not in capsys.readouterr().out
    unseen = walk(robot, UNSEEN[:2], True)
    for file in files:
        figures = judged(unseen, file)
        assert figures.right >= max(0.98, figures.plain)
        assert (figures.touchdowns <= 1.3, figures.alarms) == (True, 0)
    assert pushes_found(robot, files[1], unseen.weight) == 4
    assert judged(walk(robot, [(3, 0.5, 0, 0)], False), files[0]).force < 0.015
