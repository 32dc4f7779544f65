"""Internal: run a long job on a Dask cluster.

A `Work` is a copy of the arrays that a question needs, in units that can be done in any order.
`tasks` sends it once to each worker and has Dask run ranges of its units; `parts` has the workers
write what they find. `cycles` and `sources` are the kinds of work. Dask is imported only when used.
"""
