"""What the references and the ensemble share: training curves, laws of life, and a base class.

`asked` holds the indices of the records at which predictions are made, each from that record and
earlier ones alone. Functions here answer many of them at once, a row for each.
"""
