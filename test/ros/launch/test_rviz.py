from dssel_ros.ros.launch.rviz import rviz_config


def test_rviz_config_follows_the_team(tmp_path):
    (path := tmp_path / "s.yaml").write_text(
        "frame_id: world\nobjective: {type: coverage, range: 1, sources: [[0, 0]]}\n"
        "sites: [[0, 0]]\nrobots: {ann: {budget: 1}, bob: {budget: 1}}\n"
    )
    manager = rviz_config(path)["Visualization Manager"]
    _, floor, *robots = manager["Displays"]
    assert (manager["Global Options"]["Fixed Frame"], floor["Topic"]["Value"]) == (
        "world",
        "/ann/map",
    )
    assert [r["Displays"][0]["Topic"]["Value"] for r in robots] == [
        "/ann/dssel/markers",
        "/bob/dssel/markers",
    ]
