"""From results to boards, files, plots and the site.

Each layer imports only those before it: results, ranking, render, published, plots, site, commands.
"""
