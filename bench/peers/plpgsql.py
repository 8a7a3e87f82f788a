"""Union by size in PL/pgSQL, one call and one transaction per batch. Int ids only."""

from contextlib import contextmanager

import psycopg

# Larger transactions are slower, since a giant root's row piles up versions inside them.
_BATCH_EDGES = 500

_SCHEMA = """
CREATE TABLE forest (id bigint PRIMARY KEY, parent bigint, size bigint NOT NULL)
    WITH (fillfactor = 70);

CREATE FUNCTION root_of(start bigint) RETURNS forest LANGUAGE plpgsql STABLE AS $$
DECLARE node forest;
BEGIN
    SELECT * INTO node FROM forest WHERE id = start;
    WHILE node.parent IS NOT NULL LOOP
        SELECT * INTO node FROM forest WHERE id = node.parent;
    END LOOP;
    RETURN node;
END $$;

CREATE FUNCTION union_many(firsts bigint[], seconds bigint[]) RETURNS int LANGUAGE plpgsql AS $$
DECLARE a forest; b forest; swap forest; merges int := 0;
BEGIN
    PERFORM pg_advisory_xact_lock(1);
    INSERT INTO forest SELECT id, NULL, 1 FROM unnest(firsts || seconds) id ON CONFLICT DO NOTHING;
    FOR i IN 1 .. cardinality(firsts) LOOP
        a := root_of(firsts[i]);
        b := root_of(seconds[i]);
        CONTINUE WHEN a.id = b.id;
        IF a.size < b.size THEN swap := a; a := b; b := swap; END IF;
        UPDATE forest SET parent = a.id WHERE id = b.id;
        UPDATE forest SET size = a.size + b.size WHERE id = a.id;
        merges := merges + 1;
    END LOOP;
    RETURN merges;
END $$;

SET enable_seqscan = off;  -- Plans are made while the table is still tiny.
SET jit = off;
"""


class PostgresForest:
    def __init__(self, connection):
        self._connection = connection

    def union_many(self, edges):
        for start in range(0, len(edges), _BATCH_EDGES):
            columns = [column.to_pylist() for column in edges.slice(start, _BATCH_EDGES).columns]
            self._connection.execute("SELECT union_many(%b::bigint[], %b::bigint[])", columns)

    def find_many(self, ids):
        rows = self._connection.execute(
            "SELECT (root_of(id)).id FROM unnest(%b::bigint[]) WITH ORDINALITY AS t (id, place) "
            "ORDER BY place",
            [ids.to_pylist()],
        )
        return [root for (root,) in rows]


@contextmanager
def postgres_forest(url):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(_SCHEMA)
        yield PostgresForest(connection)
