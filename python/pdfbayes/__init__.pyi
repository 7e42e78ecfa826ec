from . import qcdnum as qcdnum
from .pdfs.base import Parametrisation as Parametrisation
from .pdfs.beta import BetaPDF as BetaPDF
from .pdfs.beta import ValencePDF as ValencePDF
from .pdfs.parameters import derived as derived
from .pdfs.parameters import parameter as parameter
from .pdfs.terms import beta_shape as beta_shape
from .qcd.theory import Theory as Theory

__version__: str
