"""The Gaussian process behind `Surrogate`: its kernels, scales, training and stored form."""
