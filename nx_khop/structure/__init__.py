"""What a graph looks like: minimal graphs, decompositions, nets, embeddings."""
