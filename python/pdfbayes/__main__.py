"""``python -m pdfbayes`` is the command line."""

import sys

from pdfbayes.cli import main

if __name__ == "__main__":
    sys.exit(main())
