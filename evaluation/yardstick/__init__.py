"""Score a front end on several corpora, recognisers and noises. docs/yardstick.md is the manual."""
