import numpy as np
import pytest

from model.link.interleaver import COLUMN_ORDER, deinterleave, interleave


@pytest.mark.parametrize("length", [1, 18, 29, 30, 31, 1024, 1536])
def test_writes_rows_and_reads_permuted_columns_without_padding(length):
    padded = np.append(np.arange(length), np.full(-length % 30, -1)).reshape(-1, 30)
    by_columns = padded[:, COLUMN_ORDER].T.ravel()
    sent = interleave(np.arange(length))
    assert sent.tolist() == by_columns[by_columns >= 0].tolist()
    assert deinterleave([sent, sent]).tolist() == [list(range(length))] * 2
