"""The one list of cases."""

from . import (
    concave_logistic,
    glm,
    libra_package,
    mixed_and_smooth,
    mvb_package,
    oem_package,
    survey,
    survey_designs,
)

CASES = [
    *glm.CASES,
    *mvb_package.CASES,
    *oem_package.CASES,
    *concave_logistic.CASES,
    *libra_package.CASES,
    *mixed_and_smooth.CASES,
    *survey.CASES,
    *survey_designs.CASES,
]
