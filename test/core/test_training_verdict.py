import numpy as np
import pytest

from dynplan_ros.cli.main import main

TIMES = np.arange(300) / 10


def circles(turns):
    """Three bodies on tight circles, whose turn is `turns` rad/s."""
    angles = np.cumsum(turns * np.ones_like(TIMES)) / 10
    return "t,id,x,y,z\n" + "".join(
        f"{t},{body},{5 * body + 0.4 * np.cos(angle + body)},{0.4 * np.sin(angle + body)},1\n"
        for t, angle in zip(TIMES, angles, strict=True)
        for body in range(3)
    )


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        (circles(2.5), "The new weights are better than the shipped weights."),
        (circles(np.where(TIMES < 24, 2.5, 0.3)), "worse than the shipped weights: keep those."),
        ("".join(circles(2.5).splitlines(True)[:250]), "may be better or worse."),
    ],
    ids=["alike", "the end differs", "short"],
)
def test_training_ends_with_a_verdict_on_what_it_held_out(table, verdict, tmp_path, capsys):
    (tmp_path / "day.csv").write_text(table)
    words = [str(tmp_path / "day.csv"), "--steps", "20", "--out", str(tmp_path / "new.npz")]
    assert main(["train", "forecast", *words]) == 0
    assert capsys.readouterr().out.endswith(f"{verdict}\n")
