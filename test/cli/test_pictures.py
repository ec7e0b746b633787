"""The pictures of `solve` and `compare`, and the commands on sites with no position.

The commands run in this process, which spares each the import of Matplotlib.
"""

import pytest
from PIL import Image

from dssel_ros import ScenarioError, build_scenario
from dssel_ros.cli.main import parser
from dssel_ros.runners.solve import METHODS
from test.cases import names, on_a_line
from test.scenario.sections.test_named_sites import team

NAMED = team({"sites": ["a", "b"]}, {"sites": ["b", "c"]}, algorithm={"rounds": 2, "samples": 2})
LOCATED = on_a_line([3, 2, 1], [1, 1], rounds=2, samples=2)


def run(*arguments):
    options = parser().parse_args(list(map(str, arguments)))
    return options.run(options)


@pytest.fixture
def drawn(monkeypatch, write, tmp_path):
    """Runs a command with --plot, and gives its JSON and its figure's axes."""

    def draw(command, sections, *flags):
        figures, path = [], tmp_path / "picture.png"
        monkeypatch.setattr(
            "matplotlib.figure.Figure.savefig", lambda f, *_, **__: figures.append(f)
        )
        output = run(command, write(sections), "--plot", path, *flags)
        output.draw(path)
        return output.data, figures[0].axes

    return draw


def test_compare_draws_each_method_under_its_name(drawn):
    _, panels = drawn("compare", LOCATED)
    assert [axes.get_title("left").partition(":")[0] for axes in panels] == list(METHODS)
    assert all("p0" in [text.get_text() for text in axes.texts] for axes in panels)


def test_the_chart_ends_at_the_utility_and_the_bound(drawn):
    result, (axes,) = drawn("solve", LOCATED, "--convergence")
    _, ascent, plan, bound = [line.get_xydata() for line in axes.lines if len(line.get_xdata())]
    assert ascent[0, 0] == 1 and ascent[-1, 0] + 1 == plan[0, 0]
    assert plan[-1].tolist() == pytest.approx([result["rounds"], result["utility"]])
    assert bound[-1, 1] == result["upper_bound"]


def test_sites_with_no_position_get_the_chart(drawn):
    _, (axes,) = drawn("compare", NAMED)
    labels = [text.get_text().partition(":")[0] for text in axes.get_legend().get_texts()]
    assert axes.get_xlabel() == "round" and labels[: len(METHODS)] == list(METHODS)


def test_a_gif_shows_the_rounds_that_were_run(write, tmp_path):
    path = tmp_path / "plan.gif"
    run("solve", write(LOCATED), "--plot", path).draw(path)
    assert Image.open(path).n_frames == 2 + 1


def test_named_sites_are_checked_and_their_export_loads_back(write, tmp_path):
    assert not run("check", write(NAMED)).data["warnings"]
    path = tmp_path / "sensors.csv"
    run("solve", write(NAMED), "--export", path).export(path)
    again = build_scenario(**NAMED, existing_sensors=path)
    assert sorted(names(again.existing)) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--convergence"], "--convergence needs --plot"),
        (["compare", "--plot", "rounds.gif"], "this is a chart, and cannot be animated"),
        (["check", "--plot", "sites.png"], "--plot needs sites with x and y"),
        (["solve", "--export", "sites.geojson"], "this needs sites with x and y"),
        (["simulate"], "simulate needs sites with x and y"),
    ],
)
def test_what_cannot_be_done_is_refused(write, arguments, message):
    with pytest.raises(ScenarioError, match=message):
        run(*arguments, write(NAMED))
