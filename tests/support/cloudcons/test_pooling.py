import numpy as np

from fleetcast_notebooks.cloudcons.pooling import pack_pooled


def test_margins_add_as_squares():
    """Four VMs of 1 with margins of 1 need 4 + 2, where added margins would need 8."""
    ones = np.ones((5, 1))
    assert pack_pooled(ones, ones, 6).tolist() == [0, 0, 0, 0, 1]


def test_every_shared_host_fits():
    for seed in range(20):
        demand, margin = np.random.default_rng(seed).exponential(1, (2, 30, 4))
        host_of = pack_pooled(demand, margin, 6)
        for host in np.flatnonzero(np.bincount(host_of) > 1):
            own = host_of == host
            assert (demand[own].sum(axis=0) + np.linalg.norm(margin[own], axis=0)).max() <= 6.001
