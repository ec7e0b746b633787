"""A program that is on the link before it holds the team: python -m benchmarks.standing_operator"""

import sys
import time

from dssel_ros import Team

_PATIENCE, _PAUSE = 120.0, 10.0


def main(domain: int) -> None:
    with Team(domain) as team:
        team.wait_for_plan(_PATIENCE)
        team.resume(_PATIENCE)
        time.sleep(_PAUSE)
        print(f"hold {time.time()}", flush=True)
        team.hold(_PATIENCE)


if __name__ == "__main__":
    main(int(sys.argv[1]))
