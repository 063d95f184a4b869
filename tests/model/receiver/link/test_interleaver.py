import numpy as np
import pytest

from memrecode.model.receiver.link.interleaver import deinterleave, interleave

# Table 7 of 3GPP TS 25.212. The model's own constant would agree with itself, whatever it held.
STANDARD_ORDER = "0 20 10 5 15 25 3 13 23 8 18 28 1 11 21 6 16 26 4 14 24 19 9 29 12 2 7 22 27 17"


@pytest.mark.parametrize("length", [1, 18, 29, 30, 31, 1024, 1536])
def test_writes_rows_and_reads_permuted_columns_without_padding(length):
    padded = np.append(np.arange(length), np.full(-length % 30, -1)).reshape(-1, 30)
    by_columns = padded[:, list(map(int, STANDARD_ORDER.split()))].T.ravel()
    sent = interleave(np.arange(length))
    assert sent.tolist() == by_columns[by_columns >= 0].tolist()
    assert deinterleave([sent, sent]).tolist() == [list(range(length))] * 2
