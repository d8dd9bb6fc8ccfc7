# Run by every R under mvb-rscript. See R/paths.R.
local(envir = new.env(parent = baseenv()), {
  code <- file.path(Sys.getenv("MVB_R_LIBRARY"), "mvbBridge", "R", "mvbBridge")
  if (file.exists(code)) {
    lazyLoad(code, environment(), function(names) names == "keep_library")
    eval(keep_library)
  }
})
