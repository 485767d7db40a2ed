"""The steps of reading Cartesian k-space, which `csgui.files.kinds.kspace` puts together."""
