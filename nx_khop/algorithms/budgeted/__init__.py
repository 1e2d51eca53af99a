"""The most prize for limited *funds*. A `Budget` is one of time and memory."""
