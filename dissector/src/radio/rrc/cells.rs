//! What RRC says of cells, bands and algorithms.
