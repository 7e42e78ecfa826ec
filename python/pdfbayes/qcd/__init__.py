"""QCD evolution, structure functions, cross sections and splines: a thin layer over the Fortran."""
