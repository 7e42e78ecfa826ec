"""The command line and its run cards."""
