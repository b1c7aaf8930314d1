"""What `auto` and the calibrated peak compute: features, networks and their losses."""
