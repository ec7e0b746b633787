"""Embed the agent in another transport: here UDP on this machine, with a thread per robot."""

import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from dssel_ros import Agent, Planned, load_scenario

SCENARIO = Path(__file__).parents[1] / "config" / "section4.yaml"
sockets = {name: socket.socket(type=socket.SOCK_DGRAM) for name in load_scenario(SCENARIO).robots}
plans: dict[str, Planned] = {}


def run(name: str) -> None:
    agent = Agent(load_scenario(SCENARIO, name).brief(name), time.monotonic())
    deadline = time.monotonic() + 60
    # A robot that has its plan keeps answering, since a neighbour may have missed a message.
    while len(plans) < len(sockets) and time.monotonic() < deadline:
        for message in agent.step(time.monotonic()):
            for neighbor in agent.neighbors:
                sockets[name].sendto(message, sockets[neighbor].getsockname())
        for event in agent.events():
            if isinstance(event, Planned):
                plans[name] = event
        now = time.monotonic()
        sockets[name].settimeout(max(agent.wake_at(now) - now, 0.001))
        with suppress(TimeoutError):
            agent.receive(sockets[name].recv(65535), time.monotonic())


for own in sockets.values():
    own.bind(("127.0.0.1", 0))
threads = [threading.Thread(target=run, args=(name,)) for name in sockets]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
for name, plan in sorted(plans.items()):
    print(name, [site.name for site in plan.sites], f"team utility {plan.utility:.0f}")
