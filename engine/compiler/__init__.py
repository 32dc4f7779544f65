"""Where the machine code of kernels comes from: its key, its files, and the processes that compile it."""
