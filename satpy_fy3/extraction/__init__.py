"""Tables of observations: at stations, in regions, of occultations, and of all samples."""
