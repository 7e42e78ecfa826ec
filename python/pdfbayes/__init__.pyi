from . import qcdnum as qcdnum
from .data import CountSample as CountSample
from .data import CrossSectionSample as CrossSectionSample
from .data import Dataset as Dataset
from .data import load_data as load_data
from .forward.engines import evolve as evolve
from .forward.model import ForwardModel as ForwardModel
from .inference.analysis import Analysis as Analysis
from .inference.fit import fit as fit
from .inference.model import build_model as build_model
from .inference.simulate import simulate as simulate
from .output.run import load_run as load_run
from .output.run import save_run as save_run
from .output.summary import summary_text as summary_text
from .pdfs.base import Parametrisation as Parametrisation
from .pdfs.bernstein import BernsteinPDF as BernsteinPDF
from .pdfs.beta import BetaPDF as BetaPDF
from .pdfs.beta import ValencePDF as ValencePDF
from .pdfs.parameters import derived as derived
from .pdfs.parameters import parameter as parameter
from .pdfs.polynomial import PolynomialPDF as PolynomialPDF
from .pdfs.terms import beta_shape as beta_shape
from .qcd.evolved import Evolved as Evolved
from .qcd.splines import Spline1D as Spline1D
from .qcd.splines import Spline2D as Spline2D
from .qcd.theory import Theory as Theory

__version__: str
