"""Internal: answers as pictures.

Each kind asks the graph, cuts the answer to what fits, and describes it as a `Picture`. `dot` and `mermaid`
spell a picture as text, and a `Drawing` holds both texts and hands the first to Graphviz.
"""
