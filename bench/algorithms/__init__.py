"""Times `dsu_algorithms` beside its peers. Run `python -m bench.algorithms --help`."""
