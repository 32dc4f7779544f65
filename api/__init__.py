"""An embedded incremental graph query engine on DuckDB and roaring bitmaps."""
