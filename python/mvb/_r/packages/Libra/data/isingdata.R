list2env(mvbBridge::cran_data("Libra", "isingdata"), environment())
