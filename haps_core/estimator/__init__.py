"""``Haps``, which puts reading, fitting, diagnostics and storage behind one object."""
