"""The general solver: branch and bound on the flow LP of the layered graph."""
