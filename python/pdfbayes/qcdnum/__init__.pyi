from .engine import QcdnumEngine as QcdnumEngine
from .errors import QcdnumError as QcdnumError
from .session import Session as Session
