"""What steers the search for good assignments, and the choice between enumeration and the relaxation."""

from typing import NamedTuple


class HeuristicPolicy(NamedTuple):
    """The memetic search of idle workers, and the shorter one at a node."""

    facilities_in_all: int = 2500  # in a population: large problems get few children, and so few members
    members: tuple[int, int] = 3, 24  # the fewest and the most
    alike: float = 0.1  # two members differ in more than this share of the facilities
    patience: int = 25  # children for each member without a new best, before the population starts again
    # Some founders come from a random start and a very long search: so many long ones, in one population after another.
    wanderers: tuple[int, ...] = 0, 8, 64
    wanderer_every: int = 4  # founders
    short_moves: int = 2  # times n: the tabu moves that take a child to a local minimum
    longest_work: int = 10**10  # moves times n² of a long search: a few seconds
    long_tenures: tuple[float, float] = 0.2, 0.6  # times n; shorter ones cycle, and longer ones never converge
    # Temperatures of simulated annealing, in units of a cheap swap's cost.
    warm: tuple[float, float] = 0.15, 0.4  # a start that keeps the parent's shape
    hot: tuple[float, float] = 0.5, 2.5  # a start that may lose it
    coldest: float = 0.08  # the end; below it, tabu search does better
    memory: float = 0.98  # the weight that an operator's past keeps at each of its children
    least_share: float = 0.1  # of the best operator's time, which any other gets
    node_members: int = 6  # of the population at a node
    node_run_moves: int = 20  # times n; in shorter runs the set-up would take as long as the moves


class StartPolicy(NamedTuple):
    """Where a local search starts: from Frank–Wolfe steps, or greedily if most locations stay empty."""

    first_steps: int = 8  # few, for an early answer; they double from one start to the next, up to n
    temperatures: tuple[float, float] = 0.5, 0.02  # first and last, times the spread of a random permutation's prices
    noise: float = 0.3  # in the first step's exponents; it is all that makes two starts differ
    scalings: int = 10  # of Sinkhorn's, in each step
    shortest_step: float = 0.1
    greedy_work: int = 3 * 10**7  # entries that the greedy starts of one call may read: about a tenth of a second


class MoveOdds(NamedTuple):
    """How a move by ejection is drawn."""

    overflow: float  # the chance that those in the way stay
    whole: float  # that two locations exchange all they hold
    one_more: float  # that a further neighbour is lifted, time after time
    reach: int  # resources around a lifted facility, in which its neighbours are sought
    tries: int  # places, for a facility that fits no hole
    most_lifted: int
    least_fine: float  # in temperatures; overlaps are the way across a floor, so they must be cheap


class EjectionPolicy(NamedTuple):
    """Simulated annealing over moves by ejection. Temperatures are in spreads of one facility's cost."""

    in_locations: MoveOdds = MoveOdds(0.1, 0.02, 0.3, 1, 4, 8, 5.0)
    on_floors: MoveOdds = MoveOdds(0.2, 0.0, 0.5, 9, 4, 8, 0.8)
    period: int = 4  # times m: the trials between two changes of the fines; faster changes act as heat
    least_period: int = 100
    rise: float = 1.1  # of the fine for what is broken
    fall: float = 0.97  # of all fines, when nothing is
    most_fine: float = 1000.0  # in temperatures, or in spreads if that is more; then the others fall instead
    first_sweeps: int = 8  # times m: the trials at each temperature, in the first round
    growth: float = 1.5  # of those, from round to round
    seeking: int = 100  # times as many go to finding any allowed assignment, in a round that starts without one
    hot: float = 1.0  # a start that forgets the assignment
    warm: tuple[float, float] = 0.1, 0.6  # one that keeps its shape
    cooling: float = 0.85
    frozen: float = 0.01  # the share of trials that go uphill, below which a run may end
    patience: int = 4  # temperatures without a gain, after which it does
    coldest: float = 1e-6
    tightening: float = 3.0  # of all fines, at each temperature at which a frozen walk has met nothing allowed
    most_tightenings: int = 5
    # A run with less time than for so many times m trials at each temperature gives most of it to one cooling.
    ample_sweeps: int = 1000
    timed_share: float = 0.9  # of the time left; the rest is for the coldest temperatures
    timed_end: float = 0.5  # times the temperature at which the last walk froze
    trials_per_move: int = 10  # where the settings count tabu moves


class InsertionPolicy(NamedTuple):
    """Iterated local search in a row."""

    most_kicks: int = 4  # random exchanges before a descent
    patience: int = 4  # times m: the kicks in a row that gain nothing, after which a round ends
    returning: float = 0.3  # the share of rounds that start from the best order
    trials_per_move: int = 10  # in the place of one tabu move


class EnumerationPolicy(NamedTuple):
    """Which nodes are searched depth first. Work is in the enumeration's operations, of about a nanosecond each."""

    largest: int = 40  # free facilities that are not idle; beyond that, probing alone costs more than it can win
    probes: int = 100  # fewer make the estimate noisier, and mostly too low
    at_once: float = 4e8  # larger searches are split, so that they share the workers and reach checkpoints
    overrun: float = 3  # times its budget that a search may take, as estimates are often low
    relaxation_work: tuple[float, float, float] = 8e6, 250, 0.5  # of one node: fixed, times N², and times N³
    spare_growth: float = 3.0  # the relaxation's tree grows as this power of places per facility
    usual_gap_left: float = 0.15  # the share of the classical bound's gap that the relaxation leaves
