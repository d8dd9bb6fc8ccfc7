"""The one list of cases."""

from . import glm, mvb_package, oem_package

CASES = [*glm.CASES, *mvb_package.CASES, *oem_package.CASES]
