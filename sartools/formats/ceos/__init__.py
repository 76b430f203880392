"""CEOS SAR products: ERS, JERS-1 and PALSAR."""
