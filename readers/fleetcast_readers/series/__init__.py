"""From labelled series to one regular series for each VM or product."""
