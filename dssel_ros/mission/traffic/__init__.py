"""The right of way: robots keep clear of each other by telling each other what they will do.

Each robot declares an `Intent`: its body, its route, a rank, and the next few metres as reserved.

**Linked robots do not touch** (`reservations.py`). A robot drives only on its reservation, only as
far as that is clear of all bodies and other reservations, and only once every teammate that could
be near has answered it. So lost messages make robots stand, and never make them meet.

**No cycle of waits can form** (`crossings.py`, `making_room.py`). A robot draws its rank when a
leg begins, behind all that it knows of. It stands only for a teammate that ranks better, that is
moving, or that it has asked to make room. One that is asked does one of three things:

    steps aside    with a rank just ahead of the asker's, so that it may ask others in turn
    escapes        past the asker, who then steps aside: once, and never past one that escapes
    parks          if there is no room for either

So the best-ranked robot either gets on, or faces a parked one. It then goes round, or is blocked
and says so. There is one timeout: a robot that does not move when it may, or that waits long for
a plan, declares itself parked.

**Missions end.** Each leg to a site uses that site up, but a robot that has made room goes back to
its dock, and may then need room itself. So a robot on its way to a site goes before one that has
left its dock for it, and a robot leaves its dock at most twice for one teammate's way home.

`itinerary.py` picks the next site, `course.py` and `legs.py` find the way there round teammates
that stand, and `refuges.py` finds places to stand aside. `margins.py` has the distances, and
`blind_stretch.py` the room that a robot takes up while its pose is lost.

**Zones and sensors are heeded by the same means,** also in a team of one. `sensors.py` makes parked
bodies of the sensors nearby, and `keep_out.py` checks the stack's path against the zones. Both lead
to detours. `drops.py` finds the pose for a drop, and puts off one that would close a needed way.
"""
