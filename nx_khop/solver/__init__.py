"""The stages in their order, and the methods and problems that use them."""
