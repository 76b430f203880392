"""The accuracy of a DEM against a reference: its errors as a map, as figures and along profiles."""
