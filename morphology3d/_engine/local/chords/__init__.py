"""Any footprint, as running maxima along its rows."""
