"""Reading, aligning, splitting and forecasting time series."""
