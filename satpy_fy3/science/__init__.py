"""Arrays to arrays: time scales, orbits, occultations and microwave indices. No files, no Satpy."""
