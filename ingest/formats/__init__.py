"""A reader for each format. Each yields a `RawTable`."""
