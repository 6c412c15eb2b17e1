"""Errors, and warnings of likely slips, with one file for each subject. No PyMC.

A check yields texts: an error as 'place: found ..., expected ...', and a warning as 'key: what is
odd'. Warnings are of what is legal but often a mistake, and production models have some.
"""
