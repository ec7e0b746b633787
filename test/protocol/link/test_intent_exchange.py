import math

from dssel_ros.protocol.intent import Intent, Stance
from dssel_ros.protocol.link.intent_exchange import IntentExchange

LINE = {"me": ("a", "b"), "a": ("me",), "b": ("me",)}


def intent(name, **fields):
    return Intent(name, (0.0, 0.0), 0.2, 0.5, Stance.PARKED, **fields)


def sent(exchange, now, heartbeat=False):
    return [found.name for found in exchange.outgoing(heartbeat, now)]


def test_only_a_teammates_newest_intent_counts_also_across_a_restart():
    exchange = IntentExchange("me", 1, 10)
    exchange.advance(0)
    for boot, serial, newest in ((1, 5, (1, 5)), (1, 4, (1, 5)), (2, 1, (2, 1)), (1, 9, (2, 1))):
        exchange.take([intent("me"), intent("a", boot=boot, serial=serial)], LINE, 0)
        assert [(known.boot, known.serial) for known in exchange.current] == [newest]


def test_an_intent_is_passed_on_to_those_who_cannot_hear_it_and_at_once_if_urgent():
    exchange = IntentExchange("me", 1, 10)
    exchange.take([intent("a", serial=1)], {**LINE, "a": ("me", "b")}, 0)
    assert sent(exchange, 1, heartbeat=True) == []
    exchange.take([intent("a", serial=2), intent("b", is_urgent=True)], LINE, 2)
    assert sent(exchange, 2) == ["b"] and sent(exchange, 2, heartbeat=True) == ["a"]


def test_a_new_claim_is_repeated_a_few_times_and_then_goes_with_heartbeats():
    exchange = IntentExchange("me", 1, 10)
    for now, ticket in ((0, 1), (100, 2)):
        exchange.declare(intent("me", ticket=ticket))
        (first,) = exchange.outgoing(False, now)
        assert first.is_urgent and sent(exchange, now) == []
        assert 0 < sum(len(sent(exchange, now + second)) for second in range(1, 20)) < 10
        assert exchange.due_at == math.inf and sent(exchange, now + 20, heartbeat=True) == ["me"]
    exchange.declare(intent("me", ticket=2, is_urgent=True))
    assert exchange.outgoing(False, 130)[0].is_urgent
