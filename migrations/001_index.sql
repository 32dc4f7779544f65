-- {index} stands for the quoted schema, and {key_type} for BIGINT or VARCHAR. See docs/format.md.
-- {schema} is the same without its catalog, which is named after the file, so that a view may not keep it.

CREATE TABLE {index}.meta (
    source_column VARCHAR,
    target_column VARCHAR,
    weight_column VARCHAR,
    owns_table    BOOLEAN,
    fingerprint   BIGINT,
    checksum      BIGINT,
    edits         BIGINT
);

CREATE TABLE {index}.nodes (
    key       {key_type},
    id        INTEGER,
    component INTEGER
);

CREATE TABLE {index}.components (
    id       INTEGER,
    "order"  BIGINT,
    size     INTEGER,
    bitmap   BLOB,
    complete BOOLEAN
);

CREATE VIEW {index}.reachability AS
SELECT n.key AS node, CASE WHEN c.complete THEN c.bitmap END AS bitmap
FROM {schema}.nodes n LEFT JOIN {schema}.components c ON c.id = n.component;
