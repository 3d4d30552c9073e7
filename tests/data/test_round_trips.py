"""What is written comes back."""

import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st
from tables import CLEAN, read

from tmmp_explorer.data import to_csv


def test_formulas_go_out_as_text_and_come_back():
    frame = CLEAN.assign(population=["=1+1", "@SUM(A1)", "-x"], value=-CLEAN["value"])
    rows = list(csv.reader(io.StringIO(to_csv(frame))))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "'@SUM(A1)", "'-x"] and rows[1][2] == "-0.08"
    assert read(to_csv(frame)).frame["population"].tolist() == frame["population"].tolist()


NAMES = st.text("abcxyzéñ ,;'\"|", max_size=8).map(lambda text: " ".join(f"Zone {text} q".split()))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    rows=st.lists(
        st.tuples(NAMES, st.integers(1950, 2030), st.floats(-1e4, 1e4).map(lambda v: round(v, 4))),
        min_size=1,
        max_size=8,
    ),
    dialect=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (",", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations([0, 1, 2]),
    title=st.booleans(),
)
def test_random_tables_in_random_dialects_come_back(
    rows, dialect, encoding, ending, quoting, order, title
):
    writer = csv.writer(
        text := io.StringIO(), delimiter=dialect[0], lineterminator=ending, quoting=quoting
    )
    writer.writerows([["Table 1"], []] * title)
    cells = [
        ("District", "Year", "Estimate"),
        *((n, y, f"{v:.4f}".replace(".", dialect[1])) for n, y, v in rows),
    ]
    writer.writerows([row[k] for k in order] for row in cells)
    frame = read(text.getvalue().encode(encoding)).frame
    assert list(frame[["population", "year", "value"]].itertuples(index=False, name=None)) == rows
