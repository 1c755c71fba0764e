"""The warehouse file, and the graph of cells that it describes."""
