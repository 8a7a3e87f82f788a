import runpy
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_the_regions_example_draws_both_labellings(capsys):
    runpy.run_path(str(ROOT / "examples" / "draw_regions.py"), run_name="__main__")
    drawing = capsys.readouterr().out
    assert "4-connected: 19 regions" in drawing
    assert "8-connected: 9 regions" in drawing
    assert "a b b b b a" in drawing


@pytest.mark.slow
@pytest.mark.usefixtures("spark")
def test_the_spark_example_loads_a_cluster(cluster, dsu, namespace, tmp_path, capsys):
    edges = tmp_path / "edges.parquet"
    pq.write_table(pa.table({"src": list("abcdf"), "dst": list("bcaef")}), edges)
    example = runpy.run_path(str(ROOT / "examples" / "spark_to_cluster.py"))
    example["main"]([str(edges), "--address", cluster.addresses[0], "--namespace", namespace])
    assert "6 ids in 3 components; the largest has 3" in capsys.readouterr().out
    assert sorted(dsu.members("b")) == ["a", "b", "c"]
