"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016), for distances on roads."""
