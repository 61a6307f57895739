"""The flags that choose a command's world."""

from agents.cli.options import ConfigOptions


def test_each_named_flag_sets_its_key(tmp_path):
    city, trace = tmp_path / "map.npy", tmp_path / "walk.csv"
    flags = {"city": city, "cell_m": 2, "trace": trace, "association": "optimal"}
    config = ConfigOptions(**flags).over("small")
    assert (config.city.file, config.city.cell_m) == (str(city), 2)
    assert (config.users.trace, config.association) == (str(trace), "optimal")


def test_set_beats_a_named_flag_which_beats_the_file(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('association = "priority"\ncity.cell_m = 3\nusers.count = 7')
    settings = ["city.cell_m=4", "city.cell_m=5"]
    flags = {"config": file, "association": "optimal", "cell_m": 2, "settings": settings}
    config = ConfigOptions(**flags).over("small")
    assert (config.users.count, config.association, config.city.cell_m) == (7, "optimal", 5)
