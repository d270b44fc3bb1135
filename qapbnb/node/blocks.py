"""Find the parts of a flow that hardly touch: sets of facilities of which any two share at most one."""

import numpy as np


def clusters(linked: np.ndarray, largest: int, most_triangles: int) -> list[np.ndarray]:
    """Masks of the graph's blocks that have a cycle and are not too large, smallest first.

    Larger blocks lose their edges that lie in no triangle, then those in only one, and so on, until they fall apart.
    """
    found: list[np.ndarray] = []
    for triangles in range(most_triangles + 1):
        if triangles:
            linked = linked & (linked.astype(np.float32) @ linked >= triangles)
        for members in blocks(linked):
            if members.sum() <= largest:
                found += [members] if members.sum() > 2 else []
                linked = linked & ~np.outer(members, members)
    return sorted(found, key=np.count_nonzero)


def blocks(linked: np.ndarray) -> list[np.ndarray]:
    """Masks of the biconnected components, by Hopcroft and Tarjan's depth-first search."""
    size, found = len(linked), []
    number, lowest, waiting = np.zeros(size, np.int64), np.zeros(size, np.int64), []
    while (unseen := linked.any(axis=1) & (number == 0)).any():
        path = [int(unseen.argmax())]
        while path:
            if not number[last := path[-1]]:
                number[last] = number.max() + 1
                lowest[last] = number[linked[last] & (number > 0)].min(initial=number[last])
                waiting.append(last)
            if (onwards := linked[last] & (number == 0)).any():
                path.append(int(onwards.argmax()))
                continue
            path.pop()
            if path and lowest[last] >= number[path[-1]]:  # nothing below it gets around its parent
                start = waiting.index(last)
                found.append(np.isin(np.arange(size), [path[-1], *waiting[start:]]))
                del waiting[start:]
            elif path:
                lowest[path[-1]] = min(lowest[path[-1]], lowest[last])
    return found
