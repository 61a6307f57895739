"""Traces that simulators write: SUMO floating car data, ns-2 movements and BonnMotion."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise

from uav_gym.errors import InputError
from uav_gym.io.coordinates import LON_LAT
from uav_gym.io.lines import head, open_lines
from uav_gym.io.numerals import Numerals
from uav_gym.io.options import PLAIN
from uav_gym.io.summary import warn
from uav_gym.io.text import StrPath
from uav_gym.io.traces.records import MAX_RECORDS, Records
from uav_gym.io.traces.time_columns import parse_duration
from uav_gym.io.xml_stream import read_elements

_NS2_COMMAND = re.compile(
    r"""(?:\$ns_?\ at\ (?P<time>\S+)\ ["{]\ ?)?
    \\?\$node_?\(\ ?(?P<node>[^)\ ]+)\ ?\)\ (?P<verb>setdest|set\ [XYZ]_)\ (?P<values>[^"};\#]+)
    ["}]?[\ ;]*(?:\#.*)?""",
    re.VERBOSE | re.IGNORECASE,
)

Point = tuple[float, float, float]  # time, x, y


def read_sumo(path: StrPath) -> Records:
    """Vehicles and persons. A person's id starts with `person:`, since a vehicle may share it."""
    records, numerals = Records(), Numerals()
    now = math.nan

    def element(name: str, attributes: dict[str, str], depth: int) -> None:
        nonlocal now
        if name == "timestep":
            now = _sumo_time(attributes["time"], numerals)
        elif name in ("vehicle", "person"):
            who = attributes["id"] if name == "vehicle" else f"person:{attributes['id']}"
            records.add(who, now, numerals.read(attributes["x"]), numerals.read(attributes["y"]))
        elif name == "container":
            records.skipped["records of containers"] += 1

    def comment(text: str) -> None:
        # SUMO repeats its configuration, which alone tells metres from degrees.
        if re.search(r"<fcd-output\b", text):
            in_degrees = re.search(r"<fcd-output\.geo\s+value=.(true|1|yes|on)", text, re.I)
            records.crs = LON_LAT if in_degrees else PLAIN

    read_elements(path, element, comment)
    numerals.check()
    return records


def _sumo_time(text: str, numerals: Numerals) -> float:
    """Seconds, or `[days:]hh:mm:ss` under --human-readable-time."""
    days, _, rest = text.partition(":") if text.count(":") == 3 else ("0", "", text)
    seconds = parse_duration(rest)
    return numerals.read(text) if seconds is None else 86400 * int(days) + seconds


def read_ns2(path: StrPath, presence: str | None) -> Records:
    """As in ns-2, a node is present from time 0, and waits wherever it arrives.

    With `presence="commands"` it comes at its first setdest, and goes when its last is done.
    """
    records, numerals = Records(), Numerals()
    commands: dict[str, list[tuple[float, str, list[float]]]] = defaultdict(list)
    with open_lines(path) as lines:
        for line in lines:
            text = " ".join(line.split())
            if not text or text.startswith("#"):
                continue
            if found := _NS2_COMMAND.fullmatch(text):
                commands[found["node"]].append(_ns2_command(found, numerals))
            elif re.search(r"(?i)setdest|\bset [XY]_", text):
                raise InputError(
                    f'{text!r:.100} should be like $ns_ at 2.0 "$node_(0) setdest 10 20 1.5", '
                    "with numbers and no variables."
                )
            else:
                records.skipped["commands that move no node"] += 1
            if lines.number > MAX_RECORDS:
                raise InputError(f"it has more than the limit of {MAX_RECORDS:,} lines.")
    numerals.check()
    nodes = sorted(commands, key=lambda node: (len(node), node))
    paths, leaving, late = {}, set(), 0
    for node in nodes:
        own = commands.pop(node)
        paths[node] = _ns2_path(node, own)
        moves = [(time_s, *values[:2]) for time_s, verb, values in own if verb == "setdest"]
        first = min(moves, default=None)
        if first and presence == "commands":
            paths[node] = [point for point in paths[node] if point[0] >= first[0]]
            leaving.add(node)
        # SUMO's converter marks a vehicle's entry by sending it to where it already is.
        elif first and first[0] > paths[node][0][0] and first[1:] == paths[node][0][1:]:
            late += 1
    if late and presence is None:
        warn(
            path,
            f"nodes that seem to enter later are present from the start: {late:,}. Set the option "
            "presence to 'commands' to have each from its first setdest to its last, or else to "
            "'throughout'.",
        )
    return _held_to_end(paths, records, leaving)


def _ns2_command(found: re.Match[str], numerals: Numerals) -> tuple[float, str, list[float]]:
    verb = found["verb"].lower()
    time_s = numerals.read(found["time"] or "0")
    values = [numerals.read(value) for value in found["values"].split()]
    if verb == "setdest" and len(values) == 4:
        del values[2]  # Some 3-D generators put z before the speed.
    well_formed = len(values) == 3 and values[2] >= 0 if verb == "setdest" else len(values) == 1
    if not (well_formed and time_s >= 0 and math.isfinite(time_s + sum(values))):
        raise InputError(
            f"{found[0]!r:.100} has wrong values. setdest takes x, y and a speed, set takes one "
            "number, and neither a time nor a speed is negative."
        )
    return time_s, verb, values


def _ns2_path(node: str, commands: list[tuple[float, str, list[float]]]) -> list[Point]:
    commands.sort(key=lambda command: (command[0], command[1] == "setdest"))
    path: list[Point] = [(commands[0][0], math.nan, math.nan)]
    for time_s, verb, values in commands:
        if verb == "set z_":
            continue
        x, y = _stop(path, time_s)
        if verb != "setdest":
            if math.isnan(x + y) or len(path) == 1:
                path.clear()
            path.append((time_s, values[0], y) if verb == "set x_" else (time_s, x, values[0]))
        elif values[2] > 0:
            distance = math.hypot(values[0] - x, values[1] - y)
            path.append((time_s + distance / values[2], values[0], values[1]))
        if verb == "setdest" and math.isnan(x + y):
            break
    if math.isnan(sum(path[0])):
        raise InputError(f"node {node:.40} has no start. It needs `set X_` and `set Y_` first.")
    return path


def _stop(path: list[Point], time_s: float) -> tuple[float, float]:
    """End the path at this time, by cutting its last leg short or by waiting."""
    end_s, x, y = path[-1]
    if end_s > time_s:
        path.pop()
        begin_s, from_x, from_y = path[-1]
        share = (time_s - begin_s) / (end_s - begin_s)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    if path[-1][0] < time_s:
        path.append((time_s, x, y))
    return x, y


def looks_like_bonnmotion(path: StrPath) -> bool:
    """Whether the first line that is not a comment holds several waypoints and nothing else."""
    cells = next((line.split() for line in head(path) if line.strip()[:1] not in "#"), [])
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        return False
    fits = len(values) >= 6 and any(_fits(values, n) and values[n] > values[0] for n in (3, 4))
    return fits and not _is_table(path, len(values))


def _is_table(path: StrPath, width: int) -> bool:
    """Whether the lines are of one length and begin differently, with a time or id repeated."""
    firsts, seconds, count = set(), set(), 0
    with open_lines(path) as lines:
        for cells in filter(None, (line.partition("#")[0].split() for line in lines)):
            if len(cells) != width:
                return False
            firsts.add(Numerals().read(cells[0]))
            seconds.add(cells[1])
            count += 1
    return count > 2 and len(firsts) > 1 and min(len(firsts), len(seconds)) < count


def _fits(values: Sequence[float], width: int) -> bool:
    return len(values) % width == 0 and all(a <= b for a, b in pairwise(values[::width]))


def read_bonnmotion(path: StrPath) -> Records:
    """One node on each line, as `t x y` repeated, or `t x y z` in a 3-D scenario."""
    numerals, widths, nodes = Numerals(), [3, 4], []
    with open_lines(path) as lines:
        for line in lines:
            if line.strip().upper() == "#3D":
                widths = [4]
            elif cells := line.partition("#")[0].split():
                nodes.append(array("d", map(numerals.read, cells)))
                widths = [width for width in widths if _fits(nodes[-1], width)]
                if not widths:
                    raise InputError("it should repeat `time x y`, with times that never fall.")
    numerals.check()
    step = widths[0]
    paths = {
        str(node): list(zip(values[::step], values[1::step], values[2::step], strict=True))
        for node, values in enumerate(nodes)
    }
    return _held_to_end(paths, Records())


def _held_to_end(
    paths: dict[str, list[Point]], records: Records, leaving: Container[str] = ()
) -> Records:
    end_s = max((path[-1][0] for path in paths.values()), default=0.0)
    for node, path in paths.items():
        for point in path:
            records.add(node, *point)
        if path[-1][0] < end_s and node not in leaving:
            records.add(node, end_s, *path[-1][1:])
    records.crs = PLAIN
    return records
