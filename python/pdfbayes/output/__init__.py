"""What a fit writes: the run folder, summary, plots, report and LHAPDF sets."""

import lazy_loader

# pdfbayes.plots is found here, and loads matplotlib only when it is asked for.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plots"])
