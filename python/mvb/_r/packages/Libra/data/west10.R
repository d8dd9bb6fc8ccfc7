list2env(mvbBridge::cran_data("Libra", "west10"), environment())
