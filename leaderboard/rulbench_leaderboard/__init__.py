"""From results to boards, files, plots and the site.

Each layer imports only those before it: results, ranking, render, documents, published, plots,
site, reports, commands.
"""
