"""Stage 4 for spanning trees under a degree limit alone, which it solves."""
