"""The original QCDNUM and SPLINT, loaded at run time."""
