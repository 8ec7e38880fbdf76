"""Score a front end on several corpora, recognisers and noises. docs/research/yardstick.md is the
manual."""
