"""R's MVB, oem and Libra on this core: the R packages, their launcher, and the worker they call."""
