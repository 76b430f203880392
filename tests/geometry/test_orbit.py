import numpy as np
import pytest

from sartools.errors import SartoolsError
from sartools.geometry.orbit import Orbit
from sartools.synthetic.platforms import CENTRE_TIME, CircularOrbit
from tests.support.rasters import ecef

CIRCLE = CircularOrbit.looking_at(ecef(10, 45, 0), 700e3, 0.6, 3.4)


@pytest.mark.parametrize(
    ("spacing", "count"), [(1, 41), (4, 5), (10, 12), (30, 9), (60, 11), (60, 5), (5, 3)]
)
def test_interpolation_follows_a_closed_form_orbit_to_a_tenth_of_a_millimetre(spacing, count):
    times = CENTRE_TIME + np.linspace(-1, 1, 201) * spacing
    position, velocity = CIRCLE.sampled(spacing, count).state(times)
    true_position, true_velocity = CIRCLE.state(times)
    assert np.abs(position - true_position).max() < 1e-4
    assert np.abs(velocity - true_velocity).max() < 1e-5


@pytest.mark.parametrize("spacing", [10, 60])
def test_velocities_that_disagree_with_positions_are_kept_and_do_not_bend_the_path(spacing):
    exact = CIRCLE.sampled(spacing, 14)
    times = CENTRE_TIME + np.linspace(-1, 1, 41) * spacing
    position, velocity = Orbit(exact.times, exact.positions, exact.velocities + 0.013).state(times)
    assert np.abs(position - CIRCLE.state(times)[0]).max() < 1e-4
    assert np.abs(velocity - 0.013 - CIRCLE.state(times)[1]).max() < 1e-6


def test_velocities_come_from_positions_where_none_are_listed():
    exact = CIRCLE.sampled(60, 20)
    derived = Orbit.from_positions(exact.times, exact.positions)
    assert np.abs(derived.state(CENTRE_TIME + 7)[1] - CIRCLE.state(CENTRE_TIME + 7)[1]).max() < 1e-5


def test_a_time_far_beyond_the_vectors_has_no_state():
    assert np.isnan(CIRCLE.sampled().state(CENTRE_TIME + 200)[0]).all()


def test_inertial_velocities_beside_fixed_positions_are_refused():
    exact = CIRCLE.sampled()
    mixed = Orbit(
        exact.times, exact.positions, exact.velocities + np.cross([0, 0, 7.292e-5], exact.positions)
    )
    with pytest.raises(SartoolsError, match="Earth-fixed"):
        mixed.state(CENTRE_TIME)


def test_a_single_vector_is_refused():
    with pytest.raises(SartoolsError, match="1 state vector"):
        Orbit([0.0], [[7e6, 0, 0]], [[0, 7e3, 0]])
