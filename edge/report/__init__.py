"""The printed report and the plots."""
