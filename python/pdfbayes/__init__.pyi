from . import qcdnum as qcdnum
from .qcd.theory import Theory as Theory

__version__: str
