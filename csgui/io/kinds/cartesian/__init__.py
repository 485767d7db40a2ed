"""The steps of reading Cartesian k-space, which `csgui.io.kinds.kspace` puts together."""
