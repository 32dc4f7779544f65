"""reachdb as a backend of networkx. `import networkx` imports this and `info`, so they import nothing."""
