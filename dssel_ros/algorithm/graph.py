"""The communication graph."""

from collections.abc import Collection, Mapping

Graph = Mapping[str, Collection[str]]


def hop_counts(graph: Graph, origin: str) -> dict[str, int]:
    """Hops from `origin` to every robot that it can reach."""
    hops = {origin: 0}
    queue = [origin]
    for robot in queue:
        for neighbor in graph[robot]:
            if neighbor not in hops:
                hops[neighbor] = hops[robot] + 1
                queue.append(neighbor)
    return hops


def diameter(graph: Graph) -> int:
    return max(max(hop_counts(graph, robot).values()) for robot in graph)
