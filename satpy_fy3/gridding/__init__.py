"""Many swaths to one grid."""
