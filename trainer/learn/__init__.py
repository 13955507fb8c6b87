"""Selection, the super learner, folds, metrics and baselines that the studies share. Arrays go in and come out."""
