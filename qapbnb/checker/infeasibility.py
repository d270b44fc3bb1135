"""Tests on the exact conditions that show, without a tree, that a problem has no assignment."""

import numpy as np

from qapbnb.checker.instance import Instance


def is_plainly_infeasible(instance: Instance) -> bool:
    resources, allowed = instance.exact_resources, instance.allowed
    sizes, least, most, allow_empty, cover, amounts, limits = resources
    unreachable = least > np.minimum(most, resources.loads(allowed))
    if instance.has_crossed_limits or (not allow_empty and (unreachable.any() or least.sum() > sizes.sum())):
        return True
    if cover is None:
        allowed = allowed & (sizes[:, None] <= most) & ~((sizes[:, None] > 0) & unreachable)
    if not allowed.any(axis=1).all():
        return True
    for table, limit in zip(amounts, limits, strict=True):
        if np.where(allowed, table, limit + 1).min(axis=1).sum() > limit:
            return True
    areas = 1 if cover is None else np.where(allowed, cover.sum(axis=1), len(most)).min(axis=1)
    needs, reach = sizes * areas, resources.by_resource(allowed)
    zone = _tightest_zone(needs, reach, most)
    return bool(needs[~(reach & ~zone).any(axis=1)].sum() > most[zone].sum())


def _tightest_zone(needs: np.ndarray, reach: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Resources that cannot hold all who are confined to them, if there are such. The caller checks the answer.

    This is a maximum flow by shortest augmenting paths, and the zone is its minimum cut.
    """
    flow, room = np.zeros(reach.shape, object), most.copy()
    for start, wanted in enumerate(needs):
        while wanted:
            taker, source, queue = np.full(len(most), -1), {start: -1}, [start]  # the two ways back along the path
            for i in queue:
                taker[new := np.flatnonzero(reach[i] & (taker < 0))] = i
                if len(free := new[room[new] > 0]):
                    break
                for k, column in np.argwhere(flow[:, new]).tolist():
                    if k not in source:
                        source[k] = new[column]
                        queue.append(k)
            else:
                return taker >= 0
            path = [free[0]]
            while taker[path[-1]] != start:
                path.append(source[taker[path[-1]]])
            moved = min(wanted, room[path[0]], *flow[taker[path[:-1]], path[1:]])
            flow[taker[path], path] += moved
            flow[taker[path[:-1]], path[1:]] -= moved
            room[path[0]], wanted = room[path[0]] - moved, wanted - moved
    return np.zeros(len(most), bool)
