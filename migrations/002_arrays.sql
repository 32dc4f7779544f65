-- {index} stands for the quoted schema. See docs/format.md.

CREATE TABLE {index}.arrays (
    name     VARCHAR,
    part     INTEGER,
    checksum BIGINT,
    data     BLOB
);

CREATE TABLE {index}.hierarchy (
    rank INTEGER,
    key VARCHAR,
    lowest INTEGER
);

CREATE TABLE {index}.journal (
    id     VARCHAR,
    folded BIGINT
);

ALTER TABLE {index}.meta ADD COLUMN ids BIGINT;
ALTER TABLE {index}.meta ADD COLUMN bitmap_bytes BIGINT;
