import struct

import pytest

from dssel_ros.ros.tf_links import Backlog, Link, read_links

NUMBERS = (1.0, -2.0, 3.0, 0.1, 0.2, 0.3, 0.4)
# Names of these lengths need every amount of padding.
LINKS = [Link("p" * i, "c" * j, (-i, 999_999_999), NUMBERS) for i in range(9) for j in range(9)]


def serialised(links, order="<"):
    body = struct.pack(order + "I", len(links))
    for link in links:
        body += struct.pack(order + "iI", *link.stamp)
        for name, alignment in ((link.parent.encode(), 4), (link.child.encode(), 8)):
            body += struct.pack(order + "I", len(name) + 1) + name + b"\0"
            body += b"\xff" * (-len(body) % alignment)
        body += struct.pack(order + "7d", *link.numbers)
    return bytes([0, order == "<", 0, 0]) + body


def link(parent, child, seconds=0):
    return Link(parent, child, (seconds, 0), NUMBERS)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("links", [[], LINKS, [link("kårta", "bås")]])
def test_links_are_read_in_either_byte_order(links, order):
    assert read_links(serialised(links, order)) == links


@pytest.mark.ros
@pytest.mark.distro
def test_links_are_read_as_the_middleware_writes_them():
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="needs tf2, which is on no registry")
    from geometry_msgs.msg import TransformStamped
    from rclpy.serialization import serialize_message

    messages = [TransformStamped(child_frame_id=each.child) for each in LINKS]
    for message, each in zip(messages, LINKS, strict=True):
        message.header.frame_id = each.parent
        message.header.stamp.sec, message.header.stamp.nanosec = each.stamp
        shift, turn = message.transform.translation, message.transform.rotation
        shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = each.numbers
    assert read_links(serialize_message(tf2_msgs.TFMessage(transforms=messages))) == LINKS


def test_a_leading_slash_is_dropped():
    assert read_links(serialised([link("/map", "/r0/odom")])) == [link("map", "r0/odom")]


def test_anything_else_is_refused():
    whole = serialised(LINKS[:3])
    too_many, too_long = (whole[:at] + b"\xff" * 4 + whole[at + 4 :] for at in (4, 16))
    cut = (whole[:size] for size in range(len(whole)))
    for message in (b"\0\7" + whole[2:], too_many, too_long, *cut):
        with pytest.raises(ValueError, match="it is"):
            read_links(message)


def test_a_lookup_takes_only_the_links_above_its_frames_and_only_once():
    backlog = Backlog()
    needed = [link("map", "odom"), link("odom", "footprint", 2), link("odom", "footprint", 1)]
    for each in (*needed, link("base", "wheel"), link("map", "r1/odom")):
        backlog.add(each)
    backlog.connect(link("footprint", "base"))
    assert list(backlog.take_above("base", "map")) == [*needed[1:], needed[0]]
    assert not list(backlog.take_above("base", "map"))
    assert list(backlog.take_above("map", "wheel")) == [link("base", "wheel")]


def test_a_former_parent_counts_and_a_loop_ends():
    backlog, links = Backlog(), {link("a", "c"), link("b", "c"), link("c", "a"), link("d", "b")}
    for each in links:
        backlog.add(each)
    assert set(backlog.take_above("c")) == links


def test_a_fast_frame_loses_only_its_own_oldest_links():
    backlog = Backlog()
    backlog.add(link("map", "odom"))
    for seconds in range(5000):
        backlog.add(link("odom", "base", seconds))
    *fast, slow = backlog.take_above("base")
    assert slow == link("map", "odom") and fast[-1].stamp == (4999, 0) and len(fast) < 5000
