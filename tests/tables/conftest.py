import pytest

from satframe.tables import read_log


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text, as UTF-8, or bytes to a file and return its path."""
    path = tmp_path_factory.mktemp("tables") / "log.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def pairs(save):
    """Read the columns arm and reward of a file's content, or of any other table, as pairs."""

    def pairs(data, **options):
        data = save(data) if isinstance(data, str | bytes) else data
        log = read_log(data, labels=["arm"], numbers=["reward"], **options)
        return list(zip(log.labels[0], log.numbers[0].tolist(), strict=True))

    return pairs
