"""The laws as kernels read them: values, enclosures and minima along one curve."""
