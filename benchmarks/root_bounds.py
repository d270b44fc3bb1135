"""Root bounds against those of Oliveira, Wolkowicz and Xu, and against their algorithm's speed."""

import statistics
import threading
from concurrent.futures import ProcessPoolExecutor

import qapbnb
from benchmarks import harness
from benchmarks.conic import conic_value
from benchmarks.harness import qaplib

ONE_THREAD = qapbnb.Config().updated({"run.workers": 1})
LARGEST_SMALL = 20
TIGHT_TOLERANCE, TIGHT_SECONDS = 1e-8, 120
RANK_ONE_ITERATIONS = 100
BASELINE_CAP = 15  # seconds
HEADER = (
    "Instance | Optimum | dnn, paper | dnn | dnn, tight | sdp, paper | sdp | Upper, paper | Upper "
    "| Plain rounding | Rank-one variant | Seconds"
)


def table() -> str:
    published = harness.qaplib_rows("published_admm.csv")
    with ProcessPoolExecutor(harness.WORKERS) as pool:
        results = list(pool.map(_row, published.values()))
    misses = [miss for _, some in results for miss in some]
    link = harness.stored("root-bounds", HEADER, sorted(row for row, _ in results))
    return " ".join([f"{sum(not some for _, some in results)} of the {len(results)} rows of {link} agree.", *misses])


def _row(paper: dict[str, str]) -> tuple[list[object], list[str]]:
    name, optimum, dnn, upper = paper["name"], *(int(paper[key]) for key in ("optimum", "dnn_bound", "upper_bound"))
    problem = qapbnb.read(qaplib(f"{name}.dat"))
    ours, sdp = qapbnb.bound(problem, config=ONE_THREAD), int(paper["sdp_bound"]) if paper["sdp_bound"] else None
    tight = None
    if problem.n_locations <= LARGEST_SMALL:
        options = {"tolerance": TIGHT_TOLERANCE, "time_limit": TIGHT_SECONDS, "warm_start": ours}
        tight = _until(dnn - 1, problem, ONE_THREAD, **options)[0].bound
    our_sdp = None if sdp is None else qapbnb.bound(problem, "sdp", config=ONE_THREAD).bound
    assert max(ours.bound, tight or 0, our_sdp or 0) <= optimum, name
    checks = {
        "dnn": ours.bound >= dnn * (1 - 1e-4),
        "tight dnn": tight is None or tight >= dnn - 1,
        "sdp": sdp is None or abs(our_sdp - sdp) <= max(2, abs(sdp) / 1000),
        "upper bound": ours.objective <= upper,
    }
    row = [name, optimum, dnn, ours.bound, tight, sdp, our_sdp, upper, ours.objective, *_unpolished(problem, ours)]
    row = ["" if cell is None else cell for cell in [*row, f"{ours.seconds:.1f}"]]
    misses = [_settled(name, what) for what, holds in checks.items() if not holds]
    harness.note(*row, *misses)
    return row, misses


def _settled(name: str, what: str) -> str:
    if what != "sdp":
        return f"{name}'s {what} does not."
    value = conic_value(qapbnb.read(qaplib(f"{name}.dat")), "sdp", accuracy=1e-4)
    return f"{name}'s sdp bound differs from the paper's; the conic solver SCS puts that relaxation at {value:.1f}."


def _unpolished(problem: qapbnb.Problem, result: qapbnb.BoundResult) -> list[float | None]:
    """The cost of plain rounding, and of the better of that and the rank-one variant."""
    configs = (ONE_THREAD.updated({"bound.polish": False, "heuristics.rank_one": k}) for k in (0, RANK_ONE_ITERATIONS))
    return [qapbnb.bound(problem, config=config, warm_start=result).objective for config in configs]


def speed() -> str:
    rows, ratios, baseline = [], [], qapbnb.Config.load("paper").updated({"run.workers": 1})
    for name, paper in sorted(harness.qaplib_rows("published_admm.csv").items()):
        problem, goal = qapbnb.read(qaplib(f"{name}.dat")), int(paper["dnn_bound"]) * (1 - 1e-3)
        if problem.n_locations <= LARGEST_SMALL:
            ours = _until(goal, problem, ONE_THREAD)[1]
            theirs = _until(goal, problem, baseline, time_limit=BASELINE_CAP)[1]
            ratios.append((theirs.seconds if theirs else BASELINE_CAP) / ours.seconds)
            slow = (f"{theirs.seconds:.2f}", theirs.iterations) if theirs else (f"> {BASELINE_CAP}", "")
            rows.append([name, f"{ours.seconds:.2f}", ours.iterations, *slow, f"{ratios[-1]:.1f}"])
            harness.note(*rows[-1])
    link = harness.stored("root-speed", "Instance | Seconds | Iterations | Paper, s | Paper's iterations | Ratio", rows)
    return (
        f"The defaults get there {statistics.geometric_mean(ratios):.0f} times sooner, as the geometric mean of {link}."
    )


def _until(goal: float, problem: qapbnb.Problem, config: qapbnb.Config, **options: object) -> tuple:
    """The result of a run that stops once its bound reaches the goal, and the moment when it did, if it did."""
    stop, moments = threading.Event(), []

    def watch(progress: object) -> None:
        if progress.bound >= goal:
            moments.append(progress)
            stop.set()

    unpolished = config.updated({"bound.polish": False})
    return qapbnb.bound(problem, config=unpolished, on_progress=watch, stop=stop, **options), next(iter(moments), None)
