"""The nonparametric maximum of the likelihood, behind `qemfit.turnbull`."""
