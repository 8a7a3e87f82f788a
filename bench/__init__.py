"""Runs the cluster beside its peers, checks that they agree, and prints ratios."""
