"""Stage 6: the flow LP of a layered graph, solved by a first-order method."""
