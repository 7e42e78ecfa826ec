"""The command line and its run cards."""

from pdfbayes.cli.app import main

__all__ = ["main"]
