# Runs irace on the files in the current folder. pipe.py describes the messages.
suppressPackageStartupMessages(library(irace))

arguments <- commandArgs(trailingOnly = TRUE)
fields <- c("instances", "cutoff", "par", "budget", "seed", "capping", "quality", "iterations", "survivors", "digits")
given <- as.list(setNames(as.numeric(arguments[1:10]), fields))
requests <- file(arguments[11], "w", raw = TRUE)
answers <- file("stdin", "r")
parameters <- readParameters("parameters.txt", digits = given$digits)

send <- function(fields, configuration) {
  values <- unlist(lapply(unclass(configuration)[parameters$names], as.character))
  values <- values[!is.na(values)]
  writeLines(paste(c(fields, paste0(names(values), "=", values)), collapse = "\t"), requests)
  flush(requests)
}

run <- function(experiment, scenario) {
  cap <- if (given$capping) experiment$bound else given$cutoff
  send(c("run", experiment$instance, sprintf("%d", as.integer(experiment$seed)), cap), experiment$configuration)
  answer <- as.numeric(strsplit(readLines(answers, 1), " ", fixed = TRUE)[[1]])
  if (given$quality) return(list(cost = answer[2]))
  # With capping, irace tells a capped run from a timeout and applies the penalty itself.
  list(cost = if (given$capping) answer[1] else answer[2], time = answer[1])
}

scenario <- list(
  targetRunner = run,
  instances = as.character(seq_len(given$instances) - 1),
  configurationsFile = "default.txt",
  nbIterations = given$iterations,
  minNbSurvival = given$survivors,
  digits = given$digits,
  seed = given$seed,
  logFile = "",
  quiet = TRUE
)
scenario <- c(scenario, if (given$quality) {
  list(maxExperiments = given$budget %/% given$cutoff)
} else {
  list(maxTime = given$budget, minMeasurableTime = 1, testType = "t-test")
})
if (given$capping) scenario <- c(scenario, list(capping = TRUE, boundMax = given$cutoff, boundPar = given$par))

outcome <- tryCatch(
  list(note = "", best = irace(scenario, parameters)[1, ]),
  error = function(error) {
    if (!grepl("Insufficient budget", conditionMessage(error))) stop(error)
    list(note = "refused", best = readConfigurationsFile("default.txt", parameters))
  }
)
send(c("best", outcome$note), outcome$best)
