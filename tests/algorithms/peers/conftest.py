import pytest

from gaitbench import Route, Sensors, simulate_trial


@pytest.fixture(scope="session")
def walk():
    """A short walking test, with standing at both ends."""
    sensors = Sensors(sites=("waist", "foot_left", "foot_right"))
    return simulate_trial(route=Route(duration_s=30), sensors=sensors).recording


@pytest.fixture
def example_file(shared):
    """Finds a file of a peer's example data, as its authors publish it."""

    def find(repository, path):
        found = list((shared / "public" / "mirror" / repository).glob(f"*/example_data/{path}"))
        if not found:
            pytest.skip("needs the studies as published, in public/mirror of GAITBENCH_SHARED")
        return found[0]

    return find
