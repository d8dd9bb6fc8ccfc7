"""Small published data sets."""

from ._base.types import Frame

__all__ = ["coalminers", "myopia"]

# Age at the middle of each five-year band; then the miners with both symptoms, with breathlessness
# alone, with wheeze alone, and with neither.
_COALMINERS = (
    (22, 9, 7, 95, 1841),
    (27, 23, 9, 105, 1654),
    (32, 54, 19, 177, 1863),
    (37, 121, 48, 257, 2357),
    (42, 169, 54, 273, 1778),
    (47, 269, 88, 324, 1712),
    (52, 404, 117, 245, 1324),
    (57, 406, 152, 225, 967),
    (62, 372, 106, 132, 526),
)

# Cataract, heavy smoking and not taking vitamins; then the subjects whose myopia progressed, and
# all subjects.
_MYOPIA = (
    (1, 1, 1, 17, 23),
    (1, 1, 0, 7, 14),
    (0, 1, 1, 22, 137),
    (0, 1, 0, 2, 49),
    (1, 0, 1, 18, 51),
    (1, 0, 0, 19, 36),
    (0, 0, 1, 22, 363),
    (0, 0, 0, 13, 203),
)


def coalminers() -> Frame:
    """Breathlessness and wheeze by age in 18,282 coal miners (Ashford and Sowden, 1970).

    A table of 36 counts, with the columns `age`, `breathless`, `wheeze` and `count`. Pass `count`
    as the weights of a fit.
    """
    import pandas as pd

    symptoms = ((1, 1), (1, 0), (0, 1), (0, 0))
    rows = [
        (age, *cell, count)
        for age, *counts in _COALMINERS
        for cell, count in zip(symptoms, counts, strict=True)
    ]
    return pd.DataFrame(rows, columns=["age", "breathless", "wheeze", "count"])


def myopia() -> Frame:
    """Five-year progression of myopia in 876 subjects of the Beaver Dam Eye Study.

    One row per subject, from Table 6 of Shi, Wahba, Wright, Lee, Klein and Klein (2006). The risk
    factors are `catct` (severe cataract), `pky` (over 30 pack-years of smoking) and `vtm` (not
    taking vitamins); the outcome is `progression`.
    """
    import pandas as pd

    rows = [(*factors, int(i < cases)) for *factors, cases, total in _MYOPIA for i in range(total)]
    return pd.DataFrame(rows, columns=["catct", "pky", "vtm", "progression"])
