"""The ZEUS high-x release, in the files that PartonDensity.jl keeps it in."""

import os
from pathlib import Path

import numpy as np

from pdfbayes.data.dataset import ZEUS_RELEASE, Dataset
from pdfbayes.data.julia import read_literals
from pdfbayes.data.samples import CountSample
from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.engine import Beam

CITATION = (
    "ZEUS Collaboration, I. Abt et al., Phys. Rev. D 101 (2020) 112009, "
    "erratum Phys. Rev. D 106 (2022) 079901, arXiv:2003.08742"
)
SQRT_S = 318.0
LUMINOSITY_UNCERTAINTY = 0.018

BEAMS: dict[Beam, str] = {"e+": "ePp", "e-": "eMp"}
VARIATIONS = {
    **{
        source: (f"{source}high", f"{source}low")
        for source in ("Ee", "Eecone", "Eeres", "Ej", "FBcal", "FCALx", "FCALy")
    },
    "AriMeps": ("AriMepsUp", "AriMepsDown"),
}
BORN_BINS = ("m_xbins_M_begin", "m_xbins_M_end", "m_q2bins_M_begin", "m_q2bins_M_end")
BINS = ("m_Binxlow", "m_Binxhigh", "m_BinQ2low", "m_BinQ2high")

#: The names that are read from each file.
CONTENTS = {
    "ZEUS_I1787035.jl": [
        *BORN_BINS,
        *BINS,
        *(f"{name}_{tag}" for tag in BEAMS.values() for name in ("Kii", "m_Data_Events", "m_Ld")),
    ],
    "zeus_transfer_matrix.jl": [f"TM_Elements_{tag}_orig" for tag in BEAMS.values()],
    **{
        f"{tag}_jl/SysTnm_{variation}_{tag}.jl": [f"Tnm_{variation}_{tag}"]
        for tag in BEAMS.values()
        for pair in VARIATIONS.values()
        for variation in pair
    },
}


def load_zeus() -> Dataset:
    folder = Path(os.environ["PDFBAYES_ZEUS_DIR"])
    arrays = {}
    for file, names in CONTENTS.items():
        arrays |= read_literals(folder / file, (folder / file).read_text(), names)
    return Dataset([_sample(arrays, beam) for beam in BEAMS], name="ZEUS", citation=CITATION)


def _sample(arrays: dict[str, Array], beam: Beam) -> CountSample:
    tag = BEAMS[beam]
    return CountSample(
        f"{beam}p",
        beam,
        SQRT_S,
        release=ZEUS_RELEASE,
        luminosity=float(arrays[f"m_Ld_{tag}"]),
        luminosity_uncertainty=LUMINOSITY_UNCERTAINTY,
        born_bins=np.column_stack([arrays[name] for name in BORN_BINS]),
        bins=np.column_stack([arrays[name] for name in BINS]),
        counts=arrays[f"m_Data_Events_{tag}"].astype(np.int64),
        response=arrays[f"TM_Elements_{tag}_orig"].T,
        radiative_factors=arrays[f"Kii_{tag}"],
        # The half-difference, because the e-p variations all lie about 1.8 % above their nominal matrix.
        systematics={
            source: (arrays[f"Tnm_{up}_{tag}"] - arrays[f"Tnm_{down}_{tag}"]).T / 2
            for source, (up, down) in VARIATIONS.items()
        },
    )
