"""The files that a compile writes. These modules read a finished design and decide nothing."""
