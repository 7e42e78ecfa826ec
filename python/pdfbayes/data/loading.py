"""The one entry to all data."""

from pdfbayes.data.dataset import Dataset
from pdfbayes.data.zeus import load_zeus
from pdfbayes.qcd.theory import Theory


def load_data(source: str | Dataset = "demo", *, theory: Theory | None = None) -> Dataset:
    """Read a data set."""
    if isinstance(source, Dataset):
        return source
    if source == "zeus":
        return load_zeus()
    raise ValueError(f"Unknown data {source!r}.")
