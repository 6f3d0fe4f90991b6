"""epifit: from case counts to model parameters, R0, stability and forecasts."""
