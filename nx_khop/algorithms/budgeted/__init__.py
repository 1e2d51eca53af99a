"""The most prize for limited *budget*. A `Budget` is one of time and memory."""
