"""Pure array functions: sun and satellite geometry, the GISTEL chain, references and hourly means."""
