"""Convert a column of cells: to keys, weights, numbers or times."""
