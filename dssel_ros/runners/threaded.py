"""Runs an agent in real time, with its computing and its timers off the caller's thread."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.computation import Computation


class AgentRunner:
    """An agent on threads. Any of them may call `send`, or `notify` that there are events."""

    def __init__(
        self, agent: Agent, send: Callable[[bytes], None], notify: Callable[[], None]
    ) -> None:
        self._agent, self._send, self._notify = agent, send, notify
        self._lock = threading.Lock()
        self._alarm = threading.Condition(self._lock)
        self._wake_at = 0.0
        self._jobs: SimpleQueue[Computation | None] = SimpleQueue()
        self._is_computing = self._stopped = False
        _start(self._compute, self._jobs)
        _start(self._keep_time)

    @contextmanager
    def access(self) -> Iterator[Agent]:
        """The agent, for exclusive use. What the use makes due is then sent."""
        with self._lock:
            yield self._agent
            self._pump()

    def receive(self, data: bytes) -> None:
        with self._lock:
            self._agent.receive(data, time.monotonic())
            self._pump()

    def stop(self) -> None:
        """After this nothing more is sent."""
        with self._lock:
            self._stopped = True
            self._alarm.notify()
        self._jobs.put(None)

    def _pump(self) -> None:
        agent = self._agent
        while not self._stopped:
            now = time.monotonic()
            for data in agent.poll(now):
                self._send(data)
            job = agent.next_job(now)
            if job is None or not job.quick:
                if job is not None:
                    self._hand_to_worker(job)
                if agent.outbox:
                    self._notify()
                if agent.wake_at(now) < self._wake_at:
                    self._alarm.notify()
                return
            job.run()
            agent.finish(job, now)

    def _hand_to_worker(self, job: Computation) -> None:
        if self._is_computing:
            # The agent has given up the last job, which may hang. Its thread ends when it does.
            self._jobs.put(None)
            self._jobs = SimpleQueue()
            _start(self._compute, self._jobs)
        self._is_computing = True
        self._jobs.put(job)

    def _compute(self, jobs: "SimpleQueue[Computation | None]") -> None:
        while (job := jobs.get()) is not None:
            job.run()
            with self._lock:
                if jobs is self._jobs:
                    self._is_computing = False
                self._agent.finish(job, time.monotonic())
                self._pump()

    def _keep_time(self) -> None:
        with self._lock:
            while not self._stopped:
                self._pump()
                now = time.monotonic()
                self._wake_at = self._agent.wake_at(now)
                self._alarm.wait(max(self._wake_at - now, 0.001))


def _start(work: Callable[..., None], *arguments: Any) -> None:
    """As a daemon, since a user's objective cannot be interrupted."""
    threading.Thread(target=work, args=arguments, daemon=True).start()
