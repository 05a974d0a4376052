"""Models whose parameter is a sum of sparse, block-sparse and dense parts."""
