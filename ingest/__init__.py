"""Turn whatever a user hands to `load` into checked Arrow columns.

There are two steps. A reader for each format yields `RawTable`: columns as found, and the line of each row.
`edges` then picks the columns and converts them, by the same rules for every format.
Where an input can be read in two ways, it is refused with the name of the option that settles it.
"""

from reachdb.ingest.batch import EdgeBatch, LoadReport
from reachdb.ingest.options import FORMATS, Destination, KeyType, ReadOptions
from reachdb.ingest.reading import read_edges

__all__ = ["FORMATS", "Destination", "EdgeBatch", "KeyType", "LoadReport", "ReadOptions", "read_edges"]
