"""Relaxations of small roots, part of the way to their optimum."""

import numpy as np

from qapbnb import Config, Problem
from qapbnb.bounds.exact import read
from qapbnb.config.tuning import with_policies
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.generate import generate
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.warm_start import Iterate

GRID = generate("grid", 10, 0)
DEFAULTS = Config()


def varied(policies, config=DEFAULTS):
    return with_policies(config, config.policies.varied(policies))


def iterated(iterations, problem=GRID, config=DEFAULTS):
    """From a cold start, with cuts."""
    model = Model.of(problem)
    pairs = Pairs.of(model.allowed, model)
    admm = Admm(model, Subproblem.of(model, pairs), Iterate.cold(pairs), config)
    admm.start_cuts(best_regions(model, 12))
    for count in range(1, iterations + 1):
        admm.iterate()
        if count % 10 == 5:
            admm.cuts.renew(admm.Y, 100, least=0.02)
    return admm


def islands(n, apart, seed=0):
    """Rows of three locations, and the rows so far apart."""
    row, place = np.divmod(np.arange(n), 3)
    x = apart * row + place
    return Problem(generate("uniform", n, seed).flow, abs(x[:, None] - x))


def certified(admm):
    return read(certificate_of(admm, 20), admm.setup.sub, admm.pairs)
