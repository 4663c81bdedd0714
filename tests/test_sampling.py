import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import kstest, ortho_group

from lifemark.actuarial.sampling import MOST_DIRECTIONS, Design


def directions(dimensions):
    return ortho_group.rvs(dimensions, random_state=1)[:MOST_DIRECTIONS]


@pytest.mark.parametrize("dimensions", [MOST_DIRECTIONS, 40])
@pytest.mark.parametrize("size", [1, 2, 16, 256, 4096])
def test_a_replicate_has_one_point_in_each_stratum_of_each_direction(size, dimensions):
    along = directions(dimensions)
    strata = (ndtr(along @ Design(1, True, size, size).normals(0, along)) * size).astype(int)
    assert (np.sort(strata) == np.arange(size)).all()


@pytest.mark.parametrize("path", [0, 3])
def test_each_path_on_its_own_is_independent_standard_normals(path):
    design, along = Design(1, True, 4, 4), directions(30)
    draws = np.array([design.normals(replicate, along)[:, path] for replicate in range(1000)])
    assert kstest(draws.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.cov(draws.T) - np.eye(30)).max() < 5 * np.sqrt(2 / 1000)
