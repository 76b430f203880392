"""Everything that goes through GDAL: rasters in and out, DEM access, warping, VRTs and pictures."""
