"""Stored pickles name these two modules."""

import sys

from frontend._formats.htk import errors, files

sys.modules.update({f"{__name__}.errors": errors, f"{__name__}.files": files})
