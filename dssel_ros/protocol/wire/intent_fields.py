"""Intents as they travel on the wire. Lengths are in whole centimetres."""

from typing import Any

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.intent import Intent, Stance
from dssel_ros.protocol.wire import checks

_FARTHEST = 100 * limits.MAGNITUDE
_LONGEST_ROUTE = 1e5  # metres; routes are sampled


def intent_fields(intent: Intent) -> tuple[Any, ...]:
    lengths = *intent.position, intent.radius, intent.speed, intent.progress
    return (
        intent.name,
        intent.boot,
        intent.serial,
        intent.stance,
        intent.is_urgent,
        intent.ticket,
        intent.depth,
        [round(100 * length) for length in lengths],
        intent.corners,
        intent.needs,
    )


def read_intent(fields: Any) -> Intent:
    fields = checks.array(fields, "intent", 10)
    name, boot, serial, stance, is_urgent, ticket, depth, lengths, corners, needs = fields
    x, y, radius, speed, progress = (n / 100 for n in _integers(checks.array(lengths, "intent", 5)))
    corners = _integers(checks.array(corners, "route"))
    if len(corners) % 2 or min(radius, progress) < 0 or speed <= 0:
        raise PeerError("impossible intent")
    intent = Intent(
        name=checks.text(name, "robot name"),
        position=(x, y),
        radius=radius,
        speed=speed,
        stance=Stance(checks.whole(stance, "stance", max(Stance))),
        ticket=_integers((ticket,))[0],
        depth=checks.whole(depth, "depth"),
        corners=corners,
        progress=progress,
        needs=checks.texts(needs, "robot name"),
        is_urgent=checks.flag(is_urgent, "urgent"),
        boot=checks.whole(boot, "boot"),
        serial=checks.whole(serial, "serial", 2**48),
    )
    return (
        intent._replace(corners=()) if corners and intent.route.length > _LONGEST_ROUTE else intent
    )


def _integers(values: tuple[Any, ...]) -> tuple[int, ...]:
    if not all(type(value) is int and abs(value) <= _FARTHEST for value in values):
        raise PeerError("malformed intent")
    return values
