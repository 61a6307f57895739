import json

import pytest

from uav_gym import InputError, make_config
from uav_gym.io.config_files import MAX_BYTES, parse_value, read_settings

EXPECTED = {"users": {"count": 10, "speed_mps": [0.5, 2]}, "radio": {"bandwidth_hz": 73e9}}
TEXTS = {
    "a.toml": "# café\n[users]\ncount = 10\nspeed_mps = [0.5, 2]\n[radio]\nbandwidth_hz = 73e9\n",
    "a.YAML": "# café\nusers:\n  count: 010\n  speed_mps: [.5, 2]\nradio: {bandwidth_hz: 73e9}\n",
    "a.json": json.dumps(EXPECTED, indent=1),
}
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_format_and_encoding_gives_the_same_settings(tmp_path, name, encoding):
    (tmp_path / name).write_bytes(TEXTS[name].replace("\n", "\r\n").encode(encoding))
    assert read_settings(tmp_path / name) == EXPECTED


def test_relative_paths_start_from_the_config_file(tmp_path):
    (tmp_path / "a.yaml").write_text("city: {file: maps/a.osm}\nusers.trace: t.csv\n")
    config = make_config("paper", tmp_path / "a.yaml")
    assert config.city.file == str(tmp_path / "maps/a.osm")
    assert config.users.trace == str(tmp_path / "t.csv")


def test_anchors_merge_and_quoted_numbers_stay_text(tmp_path):
    (tmp_path / "a.yml").write_text("a: &a {x: 1, y: '2'}\nb: {<<: *a, x: 3}\n")
    assert read_settings(tmp_path / "a.yml")["b"] == {"x": 3, "y": "2"}


REFUSED = [
    ("a.yaml", "a: 1\na: 2", "a is given twice"),
    ("a.yaml", "a: {b: 1}\na.b: 2", "a.b is given twice"),
    ("a.json", '{"a": 1, "a": 2}', "a is given twice"),
    ("a.toml", "a = 1\na = 2\n", "line 2"),
    ("a.yaml", BOMB, "expands to more"),
    ("a.yaml", "a: &a [*a]", "nested"),
    ("a.yaml", "a: !!python/name:math.pi", "unknown tag"),
    ("a.json", "[" * 100_000, "nested"),
    ("a.toml", "a." * 50_000 + "a = 1", "nested"),
    ("a.toml", "#" * (MAX_BYTES + 1), "limit"),
    ("a.yaml", "city: {file: café.osm}", "UTF-8"),
    ("a.yaml", "- 1", "should hold keys"),
    ("a.toml", "\n", "it is empty"),
    ("a.ini", "", "should end in"),
]


@pytest.mark.parametrize(("name", "text", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_bad_files_are_refused_by_name(tmp_path, name, text, message):
    (tmp_path / name).write_bytes(text.encode("cp1252"))
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_settings(tmp_path / name)


def test_command_line_values():
    cases = {"200": 200, "73e9": 73e9, "[1,2]": [1, 2], "True": True, "null": None, "'7'": "7"}
    for text, value in cases.items():
        assert parse_value(text) == value
        assert type(parse_value(text)) is type(value)
    for word in ("28ghz", "C:\\maps\\a #1.osm", "a: b", "1:30", "0,5"):
        assert parse_value(word) == word
    with pytest.raises(InputError, match="cannot be parsed"):
        parse_value("[1,")


def test_a_code_fence_is_passed_over(tmp_path):
    (tmp_path / "a.toml").write_text("```toml\nslot_s = 0.5\n```\n")
    assert read_settings(tmp_path / "a.toml") == {"slot_s": 0.5}


def test_a_relative_terrain_starts_from_the_config_file(tmp_path):
    (tmp_path / "a.toml").write_text("[city.file_options]\nterrain = 'maps/dem.tif'\n")
    options = read_settings(tmp_path / "a.toml")["city"]["file_options"]
    assert options == {"terrain": str(tmp_path / "maps/dem.tif")}


@pytest.mark.parametrize("name, places", [("a.json", 40_000), ("a.yaml", 7_000)])
def test_too_many_places_are_pointed_to_a_table(tmp_path, name, places):
    (tmp_path / name).write_text(f'{{"users.xy": {[[1, 2]] * places}}}')
    with pytest.raises(InputError, match=r"limit.*users\.trace a table"):
        read_settings(tmp_path / name)
