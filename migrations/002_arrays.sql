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

-- Compression saves a third of the bitmaps' room, but takes half as long again to read.
CREATE TABLE {index}.new_components (
    id       INTEGER,
    "order"  BIGINT,
    size     INTEGER,
    bitmap   BLOB USING COMPRESSION uncompressed,
    complete BOOLEAN
);
INSERT INTO {index}.new_components SELECT id, "order", size, bitmap, complete FROM {index}.components;
DROP TABLE {index}.components;
ALTER TABLE {index}.new_components RENAME TO components;
