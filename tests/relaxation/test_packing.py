import numpy as np
import pytest

from qapbnb import Config
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.generate import generate
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.packing import packed, unpacked
from qapbnb.relaxation.warm_start import Iterate


@pytest.mark.parametrize(("bits", "error", "bytes_per_entry"), [(8, 1e-2, 2), (16, 2e-4, 3)])
@pytest.mark.parametrize("kind", ["grid", "clustered"])
def test_a_state_comes_back_close_from_few_bytes(kind, bits, error, bytes_per_entry):
    model = Model.of(generate(kind, 12, 0))
    pairs = Pairs.of(model.allowed, model)
    admm = Admm(model, Subproblem.of(model, pairs), Iterate.cold(pairs), Config())
    for _ in range(20):
        admm.iterate()
    state = admm.state()
    back = unpacked(data := packed(state, bits), model)
    assert len(data) < bytes_per_entry * pairs.N**2
    assert back.dual.offset == state.dual.offset
    for before, after in (state.Y, back.Y), (state.dual.K, back.dual.K), (state.dual.G, back.dual.G):
        assert np.linalg.norm(after - before) < error * np.linalg.norm(before)
