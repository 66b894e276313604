"""Weights whose exponents are estimated together with a model.

`traits`, `links` and `likelihood` state the problem, and `optimizer` and `exponents` solve it.
`estimated_w_covariance` widens the model's standard errors, and `regions`, `robustness` and
`redrawing` check the answer.
"""
