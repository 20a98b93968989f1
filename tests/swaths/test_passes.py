import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.swaths.passes import Sighting, pass_numbers, passes_over_areas


def contents(passes):
    return sorted(sorted(sighting.content for sighting in one_pass) for one_pass in passes)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 20), st.integers(0, 3600)), max_size=30))
def test_points_and_areas_have_the_same_passes(seen):
    """Each sighting has a viewer, an orbit and a time in that orbit. They come in the order of their orbits."""
    seen = sorted(seen, key=lambda each: each[1])
    viewers = np.array([viewer for viewer, _, _ in seen], int)
    seconds = np.array([6000.0 * orbit + time for _, orbit, time in seen])
    numbers = pass_numbers(viewers, seconds)
    sightings = [Sighting(viewers[n], f"file {n}", seconds[n], seconds[n], n) for n in range(len(seen))]
    expected = sorted(np.flatnonzero(numbers == number).tolist() for number in set(numbers))
    assert contents(passes_over_areas(sightings)) == expected


def test_a_break_of_over_half_an_hour_ends_a_pass():
    assert pass_numbers(np.zeros(3, int), np.array([0, 1800, 3601])).tolist() == [1, 1, 2]


def test_without_a_break_each_file_is_a_pass_and_is_not_kept_to_the_end():
    given_so_far = []

    def half_orbits():
        for file in range(40):
            given_so_far.append(file)
            for piece in range(5):
                yield Sighting("globe", str(file), 3000 * file + 600 * piece, 3000 * file + 600 * piece + 599, file)

    passes = passes_over_areas(half_orbits())
    first = next(passes)
    assert len(given_so_far) < 10
    assert contents([first, *passes]) == [[file] * 5 for file in range(40)]
