"""Xie and Qiu, *Machine learning control charts for monitoring serially correlated data*."""
