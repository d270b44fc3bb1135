"""Random moves of facilities that have a size. One takes a new place, and those in its way refill the holes.

That makes a shift where there is room, an exchange of one for one or for several where there is none, and on a floor a
new packing of a part of it. What fits nowhere is put down where it overflows least.
"""

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.heuristics.terrain import GROUND

MOVERS, TARGETS, ORIGINS = range(3)  # the rows of a move
# The rows of `odds`, which are in 256ths. See EjectionPolicy.
OVERFLOW, WHOLE, ONE_MORE, REACH, TRIES, MOST_LIFTED = range(6)
_LOW = 2**32 - 1


@kernel("i8(i8[::1], i8)", inner=True)
def draw(dice: np.ndarray, count: int) -> int:
    """A number below `count`, by Marsaglia's multiply-with-carry generator."""
    dice[0] = 2083801278 * (dice[0] & _LOW) + (dice[0] >> 32)
    return (dice[0] & _LOW) * count >> 32


@kernel(f"void({GROUND}, i8[::1], i8, i8)", inner=True)
def release(ground: tuple, room: np.ndarray, j: int, size: int) -> None:
    """Give so much room to each resource of place j."""
    _, first_covered, covered, _, _, _, _ = ground
    for c in range(first_covered[j], first_covered[j + 1]):
        room[covered[c]] += size


@kernel(f"i8({GROUND}, i8[::1], i8, i8)", inner=True)
def _resource_near(ground: tuple, dice: np.ndarray, j: int, reach: int) -> int:
    """One of the `reach` that are nearest to some resource of place j."""
    _, first_covered, covered, _, _, _, nearby = ground
    r = covered[first_covered[j] + draw(dice, first_covered[j + 1] - first_covered[j])]
    return nearby[r, draw(dice, min(reach, len(nearby)))]


@kernel(f"i8({GROUND}, i8[::1], i8, i8)", inner=True)
def place_near(ground: tuple, dice: np.ndarray, i: int, j: int) -> int:
    """An allowed place for facility i. Each scale of distance from place j is about as likely."""
    _, _, _, kinds, first_option, options, nearby = ground
    reach = len(nearby)
    while reach > 2 and draw(dice, 3):
        reach = reach // 3 + 1
    r = kinds[i] + _resource_near(ground, dice, j, reach)
    low, high = first_option[r], first_option[r + 1]
    if low == high:
        low, high = first_option[kinds[i]], first_option[kinds[i] + len(nearby)]
    return options[low + draw(dice, high - low)]


@kernel(f"i8({GROUND}, i8[::1], i8[::1], u4[::1], i8[::1], u4[:,::1], u4[:,::1], u4[::1], i8, i8)", inner=True)
def propose(
    ground: tuple,
    odds: np.ndarray,
    dice: np.ndarray,
    p: np.ndarray,
    room: np.ndarray,
    users: np.ndarray,
    move: np.ndarray,
    holes: np.ndarray,
    i: int,
    l: int,
) -> int:
    """Write a move that takes facility i to place l, and return how many it moves. `room` is left as after the move.

    users[r, 0] counts the facilities that use resource r, and they follow it.
    """
    sizes, first_covered, covered, kinds, first_option, options, _ = ground
    move[MOVERS, 0], move[TARGETS, 0], count = i, l, 1
    release(ground, room, p[i], sizes[i])
    release(ground, room, l, -sizes[i])

    # Lift those in its way, and perhaps some of their neighbours.
    c = first_covered[l + 1] if draw(dice, 256) < odds[OVERFLOW] else first_covered[l]
    for _ in range(4 * odds[MOST_LIFTED]):
        while c < first_covered[l + 1] and room[covered[c]] >= 0:
            c += 1
        if c < first_covered[l + 1]:
            r = covered[c]
        elif draw(dice, 256) < odds[ONE_MORE]:
            beside = draw(dice, count + 1)
            r = _resource_near(ground, dice, l if beside == count else p[move[MOVERS, beside]], odds[REACH])
        else:
            break
        k = users[r, 1 + draw(dice, users[r, 0])]
        new = users[r, 0] > 0
        for turn in range(count):
            new &= move[MOVERS, turn] != k
        if new:
            move[MOVERS, count] = k
            count += 1
            release(ground, room, p[k], sizes[k])
            if count == odds[MOST_LIFTED]:
                break
    if count == 1:
        return 1

    # The holes are filled in order, from either end. On a floor, each is then a corner of what is left.
    hole_count, backwards = 0, draw(dice, 2)
    for turn in range(count):
        j = p[move[MOVERS, turn]]
        for c in range(first_covered[j], first_covered[j + 1]):
            if room[covered[c]] > 0:
                h = hole_count
                while h and holes[h - 1] > covered[c]:
                    holes[h] = holes[h - 1]
                    h -= 1
                holes[h] = covered[c]
                hole_count += 1
    placed, h = 1, 0
    while placed < count and h < hole_count:
        r, found = holes[hole_count - 1 - h if backwards else h], False
        for turn in range(placed, count if room[r] > 0 else 0):
            other = turn + draw(dice, count - turn)
            k = move[MOVERS, other]
            move[MOVERS, other], move[MOVERS, turn] = move[MOVERS, turn], k
            low, high = first_option[kinds[k] + r], first_option[kinds[k] + r + 1]
            option = low + draw(dice, high - low)
            for _ in range(high - low):
                option = option + 1 if option + 1 < high else low
                j = options[option]
                found = j != p[k]
                for c in range(first_covered[j], first_covered[j + 1]):
                    if room[covered[c]] < sizes[k]:
                        found = False
                        break
                if found:
                    move[MOVERS, turn] = move[MOVERS, placed]
                    move[MOVERS, placed], move[TARGETS, placed] = k, j
                    release(ground, room, j, -sizes[k])
                    placed += 1
                    break
            if found:
                break
        h += not found

    # The rest go back if they fit, or else to the best of a few places near the holes.
    for turn in range(placed, count):
        k = move[MOVERS, turn]
        j, least = np.int64(p[k]), 2**62
        for _ in range(odds[TRIES]):
            overflow = 0
            for c in range(first_covered[j], first_covered[j + 1]):
                overflow += min(max(sizes[k] - room[covered[c]], 0), sizes[k])
            if overflow < least:
                move[TARGETS, turn], least = j, overflow
            if not overflow:
                break
            j = place_near(ground, dice, k, p[move[MOVERS, draw(dice, count)]])
        release(ground, room, move[TARGETS, turn], -sizes[k])
    return count


@kernel(f"i8({GROUND}, f8[:,::1], i8[::1], u4[:,::1], u4[:,::1], i8, i8)", inner=True)
def exchange_all(
    ground: tuple, C: np.ndarray, room: np.ndarray, users: np.ndarray, move: np.ndarray, j: int, l: int
) -> int:
    """As `propose`, for a move in which two locations exchange all that may go."""
    sizes, count = ground[0], 0
    for _ in range(2):
        for position in range(users[j, 0]):
            k = users[j, 1 + position]
            if C[k, l] < np.inf:
                move[MOVERS, count], move[TARGETS, count] = k, l
                room[j] += sizes[k]
                room[l] -= sizes[k]
                count += 1
        j, l = l, j
    return count
