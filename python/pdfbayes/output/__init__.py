"""What a fit writes: the run folder, summary, plots, report and LHAPDF sets."""
