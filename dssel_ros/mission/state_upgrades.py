"""Turns the JSON of an older state file into today's, which is then checked like any other.

Version 1 holds the robot's own sensors. Version 2 adds the mission's number, the teammates' records
and landmarks of the map. Version 3 adds the commands, where each robot set off and stopped, how
far it has driven, and its task and priorities. Version 4 gives each sensor its mission.
Version 5 says which robots are back after a recall. Version 6 says where sensors have landed,
which robots have undocked, and which are held alone.
"""

import zlib
from typing import Any

from dssel_ros import limits

Json = dict[str, Any]

_EMPTY_RECORD: Json = {
    **dict.fromkeys(("version", "boot", "request", "served", "plan_number", "plan_id"), 0),
    **dict.fromkeys(("range", "fov", "home", "stop")),
    **dict.fromkeys(("placed", "pending", "heard", "reached"), ()),
    "set_off": True,
    "driven_cm": 0,
    "task": 0,
    "task_trouble": "",
}
_UNCHANGED = ("name", "range", "fov", "plan_number", "plan_id", "set_off", "task", "task_trouble")


def upgraded(state: Json) -> Json:
    """Raises LookupError or TypeError for a damaged file."""
    state = state if state["version"] >= 4 else _as_version_4(state)
    ledger, log, unknown = state["ledger"], state["ledger"]["commands"], {"position": None}
    records = [
        {"is_recalled": False, **record, "docked": "no" if record["set_off"] else "yes"}
        | {"sensors": [sensor | unknown for sensor in record["sensors"]]}
        for record in ledger["records"]
    ]
    live = [c | {"sensor": c["sensor"] and c["sensor"] | unknown} for c in log["live"]]
    return state | {"ledger": ledger | {"records": records, "commands": log | {"live": live}}}


def _as_version_4(state: Json) -> Json:
    robot, own = state["robot"], list(map(_site, state["placed"]))
    if state["version"] == 1:
        boot = zlib.crc32(repr(own).encode())
        records = [{"name": robot, "boot": boot}] if own else []
        state = state | {"mission": 0, "records": records, "releases": []}
    commands = state["commands"] if state["version"] == 3 else _log_of_version_2(state["mission"])
    begun = [c for c in commands["live"] if c["kind"] == "new_mission"]
    mission = min((_id(c["origin"], c["number"]) for c in begun), default=None)
    records = [_record(_EMPTY_RECORD | r, mission, own, robot) for r in state["records"]]
    by_name = {record["name"]: record for record in records}
    task, walls_and_floor = dict(state.get("task", {})), state.get("map")
    log = {
        "seen": sorted(map(_tally, commands["seen"]), key=lambda tally: tally["origin"]),
        "live": sorted((_command(c, by_name) for c in commands["live"]), key=lambda c: c["id"]),
        "founders": sorted({boot for command in begun for boot in command["lineage"]}),
        "ends_first_missions": False,
    }
    releases = [_release(release, by_name, mission) for release in state["releases"]]
    # Older releases kept no sites for an absent robot that had not set off, and recorded nothing.
    absent = (r for r in records if r["name"] != robot and r["pending"] and not r["set_off"])
    releases += [{"cause": "absence", "successors": []} | record for record in absent]
    return {
        **{key: state.get(key) for key in ("robot", "frame_id", "position")},
        "ledger": {"records": records, "releases": releases, "commands": log},
        "driven": state.get("driven", 0),
        "adoption": {
            "command": [task.get("origin", 0), task.get("number", 0)],
            "task": task.get("digest", 0),
            "fingerprint": task.get("file", ""),
        },
        "priorities": state.get("priorities", {"rank": 0, "digest": 0}),
        "approved_at": None,
        "landmarks": walls_and_floor and [walls_and_floor["walls"], walls_and_floor["floor"]],
    }


def _log_of_version_2(mission: int) -> Json:
    """As version 3 would have stored it: with the origin 0 for a mission of unknown descent."""
    tally = {"origin": 0, "commands": mission, "replans": mission, "missions": mission}
    began = {"origin": 0, "number": mission, "kind": "new_mission", "robot": "", "lineage": []}
    return {"seen": [tally], "live": [began]} if mission else {"seen": [], "live": []}


def _id(origin: int, number: int) -> list[int]:
    """Each mission of unknown descent gets an origin of its own, so that none ends another."""
    return [origin, number] if origin else [number, 1]


def _tally(old: Json) -> Json:
    origin, commands = _id(old["origin"], old["commands"])
    return old | {"origin": origin, "commands": commands}


def _site(old: Json) -> list[Any]:
    keys = ("name",) if old["x"] is None else ("name", "x", "y", "yaw", "z")
    return [old[key] for key in keys if key != "z" or "z" in old]


def _stamp(serial: int, boot: int) -> Json:
    return {"incarnation": 0, "serial": serial, "boot": boot}


def _record(old: Json, begun: list[int] | None, own: list[Any], robot: str) -> Json:
    founder: Any = old.get("first_boot", old["boot"])
    mission, stop, home = begun or [founder, 0], old["stop"], old["home"]
    placed = list(map(_site, old["placed"]))
    # Only a robot's own file has the order of placing, so its numbers must sort first.
    first = 0 if old["name"] == robot else limits.BUDGET
    if not first:
        placed = own + [site for site in placed if site not in own]
    return {key: old[key] for key in _UNCHANGED} | {
        "stamp": _stamp(old["version"], old["boot"]),
        "replans": old["request"],
        "sensors": [
            {"site": s, "mission": mission, "number": first + n, "nth": 1 + placed[:n].count(s)}
            for n, s in enumerate(placed)
        ],
        "mission": mission,
        "served_request": old["served"],
        "pending": list(map(_site, old["pending"])),
        "since": [site["since"] for site in old["pending"]],
        "home": dict(zip(("x", "y", "yaw"), home, strict=True)) if len(home or ()) == 3 else home,
        "driven": old["driven_cm"],
        "heard": [_id(*command) for command in old["heard"]],
        "reached": list(map(_site, old["reached"])),
        "stop": stop and {"site": _site(stop), "dropping": stop["dropping"]},
    }


def _release(old: Json, records: dict[str, Json], begun: list[int] | None) -> Json:
    is_silence, record = old["cause"] == "silence", records.get(old["name"], {})
    return {
        **{key: old[key] for key in ("name", "cause")},
        "stamp": _stamp(old["mark"] if is_silence else 0, old["boot"]),
        "replans": 0 if is_silence else old["mark"],
        "plan_number": 0,
        "mission": record.get("mission") or begun or [old["boot"], 0],
        "successors": old["heirs"],
    }


def _command(old: Json, records: dict[str, Json]) -> Json:
    kind, mark, target, sensor = old["kind"], old.get("mark", 0), old.get("target", ""), None
    if kind == "lost" and target in records:
        # A loss gave a position even to a site that has none.
        record, nowhere = records[target], old["site"][:1]
        site = nowhere if any(s["site"] == nowhere for s in record["sensors"]) else old["site"]
        sensor = {"site": site, "mission": record["mission"], "number": 0, "nth": mark}
    meanings = {"approves": "resume", "boot": "release", "time": "retask"}
    return {key: mark if kind == word else 0 for key, word in meanings.items()} | {
        "id": _id(old["origin"], old["number"]),
        "kind": kind,
        "robot": old["robot"],
        "stored": True,
        "target": target,
        "lifted": old.get("lifted", False),
        "sensor": sensor,
        "task": old.get("task", 0),
    }
