"""A range-Doppler processor: raw echoes to a phase-preserving image at zero Doppler."""
