"""Where things are: orbits, the range-Doppler equations, datums and map grids. Reads no product files."""
