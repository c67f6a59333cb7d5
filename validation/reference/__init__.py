"""A second opinion: from a term sheet to cash flows on kept paths, slowly and plainly.

It is written from the manual, and shares no code with resolution, claims or estimators. It takes from mhsim
only the lists of holidays, implied vols, and paths with no dates, spots or interest in them.
"""
