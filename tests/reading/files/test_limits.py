"""Small files that stand for tables past the limits."""

import io
import zipfile

import pyarrow as arrow
import pytest
from pyarrow import parquet

from haps_core import HapsError, check_cohort
from haps_core.reading.files import limits
from tests.helpers import SAMPLES


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("awkward/too-large/dict800mb.parquet", "200 MB, unpacked"),
        ("awkward/too-large/rows_chr.rds", "6,000,000 rows, and the limit"),
        ("awkward/too-large/altrep.rds", "400,000,000 rows, and the limit"),
        ("typed/deferred-text.rds", "200,000,000 rows, and the limit"),
    ],
)
def test_a_file_is_refused_by_the_name_of_the_limit(name, limit):
    with pytest.raises(HapsError, match=limit):
        check_cohort(SAMPLES / name)


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (arrow.array(["x" * 1000] * 1000).dictionary_encode(), {}),
        (arrow.array(["x" * 1000] * 1000, arrow.large_string()), {}),
        (arrow.array([b"x" * 1000] * 1000, arrow.binary(1000)), {}),
        (arrow.array([1.0] * 100_000), {}),
        (
            arrow.array(["x" * 1000] * 1000),
            {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"},
        ),
    ],
)
def test_parquets_repeated_values_count_in_full(monkeypatch, tmp_path, cells, options):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    parquet.write_table(arrow.table({"x": cells}), tmp_path / "a.parquet", **options)
    with pytest.raises(HapsError, match="MB, unpacked"):
        check_cohort(tmp_path / "a.parquet")


def test_a_workbooks_shared_text_counts_in_full():
    rows = (f'<row><c r="A{k}" t="s"><v>0</v></c></row>' for k in range(1, 10_000))
    parts = {
        "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 30_000}</t></si></sst>",
        "xl/worksheets/sheet1.xml": "".join(rows),
    }
    with pytest.raises(HapsError, match="MB, unpacked"):
        check_cohort(zipped(parts))


def test_an_open_documents_repeats_count_in_full():
    row = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="900" office:value-type="float" office:value="1"/>'
    )
    with pytest.raises(HapsError, match="900,000,000 cells"):
        check_cohort(zipped({"content.xml": row}))
