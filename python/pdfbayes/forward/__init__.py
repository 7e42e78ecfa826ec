"""From input densities to predictions: the response table, its PyTensor Op and the forward model."""
