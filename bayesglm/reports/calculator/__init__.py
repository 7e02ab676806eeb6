"""One offline HTML page that predicts for one patient.

`fields` makes its form, `posterior` the numbers that it computes from, and `writing` the page. In
the browser, `prediction.js` repeats `get_prediction`, and `page.js` reads the form.
"""
