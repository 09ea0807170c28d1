"""Population balance models in large batches.

>>> study = pbsweep.load("granulator.lua")
>>> study.evaluate({"sticking": [0.1, 0.2]}).d50
>>> pbsweep.run("granulator.lua").tables["sensitivity"]
"""

from ._errors import InputError, RunError, StudyWarning
from ._library import VERSION as _VERSION
from ._results import Results
from ._runs import report, run
from ._study import Study, load

__all__ = ["InputError", "Results", "RunError", "Study", "StudyWarning", "load", "report", "run"]
__version__ = _VERSION
