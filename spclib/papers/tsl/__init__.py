"""Qiu and Xie, *Transparent sequential learning for statistical process control of serially correlated data*."""
