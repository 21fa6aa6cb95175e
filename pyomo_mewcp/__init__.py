from .formats import read
from .plugins._solve import solve
