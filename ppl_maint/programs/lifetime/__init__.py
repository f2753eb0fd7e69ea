"""The model of `fit`: its priors, its pooling of groups, and the likelihood of the runs."""
