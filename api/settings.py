"""Internal: the thresholds that tests shrink, so that small graphs take the branches of large ones.

None of them changes an answer. Read a field where it is used, never at import or inside a kernel.
"""

from dataclasses import dataclass


@dataclass(slots=True)
class Settings:
    # The index. Below these numbers of changes, repairs are preferred to a rebuild however small the graph is.
    small_batch: int = 256
    few_edits: int = 4096
    least_repair_budget: int = 1 << 16  # of a batch, in nodes and slots scanned

    # Writes
    few_writes: int = 8  # rows, which the network follows one by one and not as a batch
    rows_worth_a_statement: int = 1000  # in a batch, which then goes to the table as it is
    edits_between_upkeep: int = 256
    edits_between_steps: int = 4  # of renumbering
    backlog_at_once: int = 8  # pairs and nodes that such a step catches up with, beyond twice the new ones
    edits_written_at_once: int = 8  # the first of a transaction, where the application may run statements too
    journal_writes: int = 1 << 17  # of rows and nodes, and commits, past which the journal is folded
    journal_bytes: int = 1 << 25

    # The sizes of slices
    components_at_once: int = 4096
    wavefront_at_once: int = 1 << 15  # nodes that one `has_path` explores in a graph that is being edited
    ids_in_a_block: int = 1 << 14  # of the saved topology
    runs_at_once: int = 1 << 21
    closure_pairs_at_once: int = 1 << 18
    distances_at_once: int = 1 << 16
    counted_nodes_at_once: int = 1024
    counted_steps_at_once: int = 256
    counted_slots_at_once: int = 1 << 22
    cluster_rows_at_once: int = 1 << 21

    # Threads
    cores: int | None = None  # None for all that the process may use
    seconds_worth_a_thread: float = 0.001
    rows_worth_a_thread: int = 1 << 15  # for opening or renumbering

    # Paths. Transfer matrices among n nodes pay once the counts have this many bits times n².
    bits_worth_a_transfer: int = 512
    matrix_work_per_pair: int | None = None  # None to measure it on a sample
    closures_worth_a_union: int = 64  # the descendants of more nodes are searched for

    # The hierarchy
    small_separator: int = 32  # nodes, however small the graph is
    max_links: int = 512
    label_entries_at_once: int = 1 << 19
    ranks_at_once: int = 2048
    least_work_for_hierarchy: int = 1 << 23  # slots that searches scan before a build starts unasked
    cheap_search: int = 1024  # slots scanned from one end, up to which a hierarchy would save little

    # Cycles. Work is counted in slots scanned, of a few nanoseconds each.
    max_half_paths: int = 1 << 19
    cycle_output_nodes: int = 1 << 18
    cycle_rows_found_first: int = 1 << 16
    cycle_work_alone: int = 1 << 17
    cycle_work_of_a_step: int = 1 << 23
    cycle_work_of_a_range: int = 1 << 21
    cycle_nodes_held: int = 1 << 21
    cycle_work_counted_exactly: int = 1 << 25

    # Look-through
    direct_solve_size: int = 1000  # nodes, or edges beyond one a node, up to which factors stay small
    narrow_band_width: int = 2500  # nodes at one distance from the first
    eigenvalue_size: int = 1000  # the most nodes for which all eigenvalues are computed

    # Watches
    unread_deltas: int = 1000  # of one watch, past which they are merged
    unread_rows: int = 1_000_000  # likewise
    dense_tree: int = 4096  # nodes, from which distances may be kept by id
    stale_entries: int = 4096  # that an inverted map or a time order may have, however small it is
    rows_of_a_run: int = 1024  # up to which new rows are merged into the last run of a time order
    rows_worth_a_listing: int = 4096  # written in a commit. With fewer, watched cycles are never listed anew

    # The server
    served_lock_seconds: float = 0.01
    served_view_seconds: float = 2.0  # for which a view waits for the next call about it
    served_rows_held: int = 10_000_000

    # Files
    sheet_rows: int = 1_048_576  # Excel's limit, with the heading
    bytes_between_reports: int = 2**20  # of progress

    # Clusters
    scheduler_timeout: float = 10.0  # seconds
    worker_timeout: float = 60.0


settings = Settings()
