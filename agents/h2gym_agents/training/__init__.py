"""Training. `recipe`, `algorithms`, `folder`, `sources` and `seeds` import without torch."""
