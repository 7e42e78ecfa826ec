"""Data sets: their samples, their folder format, and readers of published data."""

from pdfbayes.data.dataset import Dataset
from pdfbayes.data.loading import load_data
from pdfbayes.data.samples import CountSample, CrossSectionSample

__all__ = ["CountSample", "CrossSectionSample", "Dataset", "load_data"]
