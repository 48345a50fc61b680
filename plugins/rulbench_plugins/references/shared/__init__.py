"""What the references and the ensemble share: training curves, laws of life, and a base class.

A *moment* is a record at which a prediction is made, from that record and earlier ones alone.
Functions here answer many moments of one curve at once, a row for each.
"""
