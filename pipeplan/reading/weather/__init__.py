"""Read weather as its publishers offer it for download, and test it against what a climate can be."""
