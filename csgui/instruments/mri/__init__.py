"""MRI with several coils, or off the Cartesian grid."""
