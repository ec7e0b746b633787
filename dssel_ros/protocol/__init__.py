"""One robot's protocol: bytes and the time go in, and bytes and events come out.

There is no centre. Each robot runs one `Agent`, which has no socket, clock or thread. So the same
code runs in memory, on a simulated network and on DDS. Read in this order:

    facts/      what robots tell each other, and how two versions of a fact become one
    link/       how facts, the frames of a plan and long parcels get to the neighbours
    team/       who is in contact, and whose silence shows that it has failed
    planning/   how one plan is asked for and computed
    wire/       the bytes
    agent.py    the public face, and the loop that acts on news until nothing changes

Four rules hold throughout, and `benchmarks/` checks them in random schedules of faults:

- Loss costs time only. Whatever is lost is sent again, and the plan is the same.
- The order in which news arrives does not matter, and a late message changes nothing.
- Robots plan together only if their view, their job and their ledger are equal.
- A site changes hands only by a recorded fact: a plan, a placed sensor or a release.

State lasts as long as its scope. `Planning` has an attempt for each plan, the `Hindsight` is
replaced when the scenario is reread, and `Commitment.begin_mission` starts the rest afresh.
"""
