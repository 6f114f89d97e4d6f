"""What FRT and Blend are compared with: reconciled ETS and ARIMA, and other networks."""
