import pytest

from tests.report.campaigns import FULL, finish


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """The folder of a campaign with a sweep, failed solves and a susceptibility, and its report."""
    from tailwave.report.page.files import write_report

    folder = tmp_path_factory.mktemp("full")
    assert write_report(finish(FULL, folder), folder) == []
    return folder
