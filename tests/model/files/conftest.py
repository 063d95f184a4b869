import numpy as np
import pytest

from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.streams.options import ReadOptions


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or an array under a name, and returns the path."""

    def save(name, content):
        path = tmp_path / name
        if isinstance(content, np.ndarray):
            np.save(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def values_of():
    """Every sample's value, in rising order, as the histogram has it."""

    def values_of(samples):
        source = samples.source
        counts = np.rint(source.probabilities * samples.count).astype(int)
        return sorted(np.repeat(source.word.values(source.words), counts).tolist())

    return values_of


@pytest.fixture(scope="session")
def in_order():
    """A file's samples in its own order."""

    def in_order(path, **options):
        return np.concatenate(list(open_stream(path, ReadOptions(**options)).chunks())).tolist()

    return in_order
