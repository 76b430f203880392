"""The values that options accept. Imports nothing, so that `--help` stays quick."""

STORED_RADIOMETRIES = ("beta0", "sigma0", "gamma0")
RADIOMETRIES = (*STORED_RADIOMETRIES, "gamma0-terrain", "sigma0-terrain")
RESAMPLINGS = ("nearest", "bilinear", "cubic", "lanczos")
DEM_RESAMPLINGS = ("bilinear", "cubic")
DEM_UNITS = ("m", "ft", "us-ft")
VERTICAL_DATUMS = ("ellipsoid", "egm96", "egm2008")
WEIGHTINGS = ("none", "hamming", "kaiser")
EDGES = ("trim", "keep")
FILLS = ("compiled", "gdal")
GCP_MODELS = ("shift", "affine")
ROTATION_CONVENTIONS = ("position-vector", "coordinate-frame")
STYLES = ("db", "linear", "relief", "phase")
DOPPLERS = ("zero", "native")
EXTRAS = ("lookup", "height", "incidence", "mask")
POLARIMETRIC_TARGETS = (
    "cross-products",
    "stokes",
    "compressed-stokes",
    "c3",
    "t3",
    "pauli",
    "h-a-alpha",
    "power",
)
UNWRAPPERS = ("grid", "tin")
FLATTENINGS = ("none", "ellipsoid", "dem")
CALIBRATIONS = ("auto", "offset", "slopes", "baseline", "both")
HEIGHT_METHODS = ("direct", "classic")
PHASE_TO_HEIGHT = ("polynomial", "closed-form")
