"""`estimate`: what `solve` would take, from random dives into its tree."""

import threading

from qapbnb.api.request import checked
from qapbnb.config import Config
from qapbnb.problem import Problem
from qapbnb.relaxation.scale import evaluation_bytes
from qapbnb.relaxation.sparsity import linear_bytes, serves_alone
from qapbnb.result import Estimate
from qapbnb.search.context import RunContext
from qapbnb.search.dives import Dives
from qapbnb.search.limits import infeasible
from qapbnb.search.memory import DRIVER_BYTES, WORKER_BYTES, MemoryPlan


def estimate(
    problem: Problem,
    *,
    time_limit: float | str | None = None,
    workers: int | None = None,
    config: Config | None = None,
    stop: threading.Event | None = None,
) -> Estimate:
    """Predict the nodes, time and memory that `solve` would need, from random dives into its tree.

    Parameters
    ----------
    problem : Problem
    time_limit : float or str, optional
        How long to dive: seconds, or text such as "10m". One minute by default.
    workers : int, optional
        The worker processes that dive, and that the prediction is for. One for each core by default.
    config : Config, optional
        The settings that `solve` would have.
    stop : threading.Event, optional
        Setting it ends the dives, and gives the estimate so far.

    Returns
    -------
    Estimate
    """
    config = checked(problem, config, {"run.time_limit": time_limit, "run.workers": workers})
    return estimate_in(RunContext(problem, with_dive_limit(config), stop))


def with_dive_limit(config: Config) -> Config:
    has_limit = config.run.time_limit is not None
    return config if has_limit else config.updated({"run.time_limit": config.policies.dives.seconds})


def estimate_in(context: RunContext) -> Estimate:
    if context.infeasibility or not (state := context.root_state()).nodes:
        return Estimate(0, 0.0, 0.0, 0.0, DRIVER_BYTES, (context.infeasibility or infeasible()).reason)
    root, N = state.nodes[0].unpacked(context.model.shape), state.nodes[0].order(context.model)
    plan = MemoryPlan.for_model(context.config, context.model, N)
    each = WORKER_BYTES + evaluation_bytes(N, context.config)
    if plan.shortfall:
        if not serves_alone(context.model, context.config, N, plan.room // plan.workers):
            return Estimate(None, None, None, None, DRIVER_BYTES + each, plan.shortfall)
        each = WORKER_BYTES + linear_bytes(N, context.config.policies.linear)
    dives = Dives(context, root, state.solutions[0], plan)
    with context.started_workers(plan.workers) as workers:
        context.run(dives, workers)
    return dives.estimate(DRIVER_BYTES + plan.workers * each)
