# Writes the R files in this folder: Rscript make.R
n <- 12
d <- data.frame(
  id = 1:n, time = as.difftime(2 * (1:n), units = "weeks"), status = rep(0:1, 6),
  arm = factor(rep(c("placebo", "drug", "bé"), 4), c("placebo", "unused", "drug", "bé")),
  code = as.character(rep(c(10L, 20L), 6)), sorted = sort(c(12:2, 0.5))
)
tagged <- readBin(as.raw(c(0x7f, 0xf0, 0, 0x61, 0, 0, 0x07, 0xa2)), "double", endian = "big")
d$score <- structure(c(97, 99, tagged, 4:n), na_range = c(97, 99), class = "haven_labelled_spss")
d$seen <- as.POSIXct("2020-01-01 12:00", tz = "UTC") + 86400 * (1:n)
d$pair <- cbind(1:n, 1:n)
d$inner <- data.frame(a = 1:n)
saveRDS(d, "classes.rds")
saveRDS(d, "classes-text.rds", ascii = TRUE)
saveRDS(d, "classes-2.rds", version = 2, compress = "xz")
f <- compiler::cmpfun(function(x, ...) { for (k in x) if (k > 1) return(sum(k, x)); NULL })
huge <- 1:1e9; bytes <- as.raw(1:3); place <- new.env(); model <- lm(status ~ id, d); add <- sum
save(f, huge, bytes, place, model, add, d, file = "classes.rda")
s <- data.frame(age = 50 + 1:n %% 5)
s$y <- survival::Surv(10 * (1:n), rep(1:2, 6))
saveRDS(s, "surv-only.rds")
long <- list(id = as.character(1:2e8))
saveRDS(structure(long, class = "data.frame", row.names = c(NA, -2e8L)), "deferred-text.rds")

# Variable labels and units, as haven, Hmisc and foreign store them.
v <- data.frame(
  bili = structure(c(1.5, 2), label = " Serum  bilirubin", units = "mg/dL"),
  stay = structure(as.difftime(1:2, units = "days"), label = "Stay"),
  arm = structure(factor(1:2), label = "Treatment", units = "arm"),
  age = structure(50:51, label = "age"), sex = structure(1:2, labels = c(f = 1, m = 2)),
  bili = structure(3:4, label = "Direct bilirubin"), check.names = FALSE
)
v$pair <- cbind(1:2, 1:2)
v$dose <- structure(1:2, label = "Dose", units = list(numerator = "mg"))
plain <- data.frame(a = 1:2, b = 3:4)
spss <- structure(plain, variable.labels = c(GONE = "Removed", B = "Second"))
stata <- structure(plain, var.labels = c("First", ""))
stale <- structure(plain, var.labels = c("Removed", "First", "Second"))
save(v, spss, stata, stale, file = "described.rda")
