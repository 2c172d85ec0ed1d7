import io

import numpy as np
import pytest

from satframe.tables import write_csv


@pytest.mark.parametrize(
    ("value", "field"),
    [
        (None, ""),
        (-1.5, "-1.5"),
        (np.float64(0.1) + 0.2, "0.30000000000000004"),
        (np.int64(-3), "-3"),
        ("-1.5", "-1.5"),
        ("<script>", "<script>"),
        ("=1+1", "'=1+1"),
        ("-1+1", "'-1+1"),
        ("+1", "'+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" =1", "' =1"),
        ("'=1", "''=1"),
        ("a ", "'a '"),
        ('a,"b"', '"a,""b"""'),
        ("a;=1", '"a;=1"'),
        ("a\r=1", '"a\r=1"'),
    ],
)
def test_numbers_stay_numbers_and_text_stays_text(value, field):
    file = io.StringIO(newline="")
    write_csv(file, ["=a", "b"], [[value, 1]])
    assert file.getvalue() == f"'=a,b\n{field},1\n"
