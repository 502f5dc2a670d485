"""Market and reference files in the layouts that their publishers give them."""
