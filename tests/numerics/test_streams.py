"""The accuracy of the routes for large data, on real inputs."""

import pytest
from oracle import TRANSFORMS, decibels, error, in_passes, optimum, streamed, workload

import tsketch


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_one_pass_from_the_first_frame_beats_algorithm_1_by_a_decibel(transform):
    a, rank = workload("hall")
    literal = tsketch.approximate(a, rank, method="two-sided", safeguard=False, transform=transform)
    factors = streamed(a, rank, pilot=a[:, :, 0], transform=transform)
    assert decibels(error(a, factors), error(a, literal)) < -1
    assert factors.rel_error == pytest.approx(error(a, factors), rel=0.25)


@pytest.mark.parametrize("name", ["hall", "jasper", "photo"])
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_passes_come_within_a_decibel_and_meet_a_tolerance(name, transform):
    a, rank = workload(name)
    factors = in_passes(a, rank, transform=transform)
    assert decibels(error(a, factors), optimum(a, rank, transform)) < 1
    assert factors.rel_error == pytest.approx(error(a, factors), rel=0.05)
    assert error(a, in_passes(a, None, tol=0.03, transform=transform)) <= 0.03
