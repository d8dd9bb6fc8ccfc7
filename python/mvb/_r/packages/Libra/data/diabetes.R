list2env(mvbBridge::cran_data("Libra", "diabetes"), environment())
